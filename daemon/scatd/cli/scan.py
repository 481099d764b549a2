"""`scatd scan`, `scatd aim` and `scatd stop`: the commands that move the mount."""

import argparse
import sys
import time
from pathlib import Path
from typing import Any

from scatd.cli.options import Subparsers, add_config_option, add_json_option, config_of, number
from scatd.cli.remote import ask
from scatd.config.loading import load
from scatd.truck.plan import Plan
from scatd.wording import duration, print_json, scan_lines
from scatd_protocol import NoAnswer, Refused

POLL_S = 0.5


def add_commands(subparsers: Subparsers) -> None:
    scan = subparsers.add_parser("scan", help="run, check, follow or abort a scan plan")
    actions = scan.add_subparsers(title="actions", metavar="ACTION", required=True)
    run = actions.add_parser("run", help="run a plan once, or put it on its schedule")
    check = actions.add_parser("check", help="check limits and duration, moving nothing")
    for parser in run, check:
        parser.add_argument("plan", type=Path, metavar="PLAN", help="a TOML file")
    check.add_argument("--sweep-rate-hz", type=number, help="(default: ask the daemon)")
    status = actions.add_parser("status", help="show the present or last scan, and the next")
    add_json_option(status)
    resume = actions.add_parser("resume", help="put the stopped plan back on its schedule")
    abort = actions.add_parser("abort", help="stop the mount, the scan and the schedule")
    abort.add_argument("--keep-schedule", action="store_true", help="end only the present scan")
    aim = subparsers.add_parser("aim", help="move the beam, and wait until it is there")
    aim.add_argument("--incidence-deg", type=number, required=True, help="90 is the horizon")
    aim.add_argument("--azimuth-deg", type=number, required=True, help="from the truck's nose")
    stop = subparsers.add_parser("stop", help="stop the mount now, and any scan and schedule")
    stop.set_defaults(keep_schedule=False)
    commands = {run: _run, check: _check, status: _status, abort: _stop, aim: _aim, stop: _stop}
    for parser, command in (commands | {resume: _resume}).items():
        add_config_option(parser)
        parser.set_defaults(run=command)


def _run(args: argparse.Namespace) -> int:
    plan = load(Plan, args.plan)
    status = ask(args, "scan_run", **plan.model_dump(mode="json"))
    if plan.schedule:
        print(*scan_lines(status), sep="\n")
        return 0
    try:
        status = _follow(args, status)
    except KeyboardInterrupt:
        ask(args, "scan_abort", keep_schedule=True)
        raise
    if status["scan"]["state"] != "complete":
        raise Refused("\n".join(scan_lines(status)))
    print(*scan_lines(status), sep="\n")
    return 0


def _follow(args: argparse.Namespace, status: dict[str, Any]) -> dict[str, Any]:
    shown, scan_id = "", status["scan"]["id"]
    while status["scan"]["id"] == scan_id and status["scan"]["state"] == "running":
        if shown != (shown := scan_lines(status)[0]):
            print(shown, file=sys.stderr)
        time.sleep(POLL_S)
        status = ask(args, "scan_status")
    if status["scan"]["id"] != scan_id:  # a scheduled one has begun since
        status = status | {"scan": status["previous"], "doing": None}
    return status


def _check(args: argparse.Namespace) -> int:
    from scatd.files.antenna import beam_of
    from scatd.service.scans.dryrun import dry_run
    from scatd.truck.pointing import Tilt
    from scatd_hw.devices.travel import ANY_ANGLES

    plan, config = load(Plan, args.plan), config_of(args)
    try:
        status = {} if args.sweep_rate_hz else ask(args, "status")
    except NoAnswer:
        status = {}
    rate_hz, pointing = args.sweep_rate_hz or status.get("sweep_rate_hz", 0), status.get("pointing")
    tilt = Tilt(*((pointing or {}).get(key) or 0.0 for key in ("pitch_deg", "roll_deg")))
    beam = beam_of(config.antenna, (config.radar.start_hz, config.radar.stop_hz))
    reach = status.get("scans", {}).get("controller_range_deg", ANY_ANGLES)
    costs = dry_run(plan, config, beam, tilt, status.get("datatype"), reach)
    print(f"Within the limits, at a pitch of {tilt[0]:.1f}° and a roll of {tilt[1]:.1f}°.")
    for what, cost in zip(("A scan", "A calibration"), costs, strict=True):
        if cost and rate_hz > 0:
            taken = duration(cost.duration_s(rate_hz))
            print(f"{what} has {cost.positions} positions, and takes {taken}.")
        elif cost:
            print(f"{what} takes {duration(cost.moving_s)} of moving, and {cost.sweeps:,} sweeps.")
    scan_s = costs[0].duration_s(rate_hz) if rate_hz > 0 else costs[0].moving_s
    if plan.schedule and scan_s > plan.schedule.every_s:
        raise Refused("a scan takes longer than every_s", "Shorten it, or run it less often.")
    return 0


def _status(args: argparse.Namespace) -> int:
    status = ask(args, "scan_status")
    if args.json:
        print_json(status)
    else:
        print(*scan_lines(status), sep="\n")
    return 0


def _resume(args: argparse.Namespace) -> int:
    print(*scan_lines(ask(args, "scan_resume")), sep="\n")
    return 0


def _stop(args: argparse.Namespace) -> int:
    status = ask(args, "scan_abort", keep_schedule=args.keep_schedule)
    print("The mount has been told to stop.", *scan_lines(status), sep="\n")
    return 0


def _aim(args: argparse.Namespace) -> int:
    try:
        beam = ask(args, "aim", incidence_deg=args.incidence_deg, azimuth_deg=args.azimuth_deg)
    except KeyboardInterrupt:
        ask(args, "scan_abort", keep_schedule=True)
        raise
    print(
        "The beam is at incidence {incidence_deg:.2f}°, azimuth {azimuth_deg:.2f}°.".format(**beam)
    )
    return 0
