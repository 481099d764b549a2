"""Each flag that a record can carry, declared once. The console, exports and manual read it here.

The order is that of the bits in an export's flag masks, so a new flag goes at the end.
"""

from collections.abc import Iterable
from enum import StrEnum
from typing import Self

ALL = ("vv", "vh", "hv", "hh")
CROSS = ("vh", "hv")
_REFRESH = "Capture the background and the sphere again."
_UNDER_NOISE = "Read its interval. Take more looks, or lower the antenna."


class Flag(StrEnum):
    """Its word, what it means, what to do, and the channels that it spoils (by default, all)."""

    meaning: str
    remedy: str
    channels: tuple[str, ...]

    def __new__(
        cls, word: str, meaning: str = "", remedy: str = "", channels: tuple[str, ...] = ALL
    ) -> Self:
        flag = str.__new__(cls, word)
        flag._value_, flag.meaning, flag.remedy, flag.channels = word, meaning, remedy, channels
        return flag

    SIGN_UNRESOLVED = (
        "sign_unresolved",
        "vh and hv may have the wrong sign.",
        "Capture the tilted cylinder: scatd capture sign.",
        CROSS,
    )
    CROSSPOL_UNCALIBRATED = (
        "crosspol_uncalibrated",
        "vh and hv are not calibrated.",
        "Capture the tilted cylinder, or a depolarizer.",
        CROSS,
    )
    CROSSTALK_UNCORRECTED = (
        "crosstalk_uncorrected",
        "The imported calibration leaves the antenna's cross-talk in.",
        "Take vh and hv as upper bounds.",
        CROSS,
    )
    PHASE_UNCALIBRATED = (
        "phase_uncalibrated",
        "The imported calibration has levels alone, so no phase or correlation holds.",
        "Use only the four powers, or give the instrument's .cal file too.",
        (),
    )
    CALIBRATION_STALE = (
        "calibration_stale",
        "The terrain shows that the calibration no longer holds. The ten or so records before "
        "the first flagged one may be off too.",
        _REFRESH,
    )
    GAIN_UNCONFIRMED = (
        "gain_unconfirmed",
        "The sphere's echo changed by over 2 dB at the last refresh, and no loop explains it.",
        "Check the sphere's size, range and aim, and settle it with scatd verify.",
    )
    VERIFICATION_FAILED = (
        "verification_failed",
        "The calibration failed its last scatd verify.",
        _REFRESH,
    )
    REFERENCE_NEAR_FIELD = (
        "reference_near_field",
        "The calibration's target was in its own near field, or within the antenna's 2D²/λ in a "
        "field that the pattern does not give.",
        "Move it farther off and capture it again. For the antenna's near field, antenna.pattern "
        "with phase serves too.",
    )
    BACKGROUND_NOT_APPLIED = (
        "background_not_applied",
        "The stored background is for other radar settings.",
        "Capture the background, or clear it.",
    )
    DRIFT_UNCORRECTED = (
        "drift_uncorrected",
        "The calibration loop is missing, weak, holed or clipped, now or in a capture.",
        "Set the loop's level, and capture the background and the sphere.",
    )
    DRIFT_LARGE = (
        "drift_large",
        "Over 6 dB of drift was corrected, so the loop itself may be at fault.",
        "Check the loop's connectors, and capture the sphere.",
    )
    CLIPPED = (
        "clipped",
        "Samples reached the converter's rails, so the record is wrong.",
        "Lower the gain, and calibrate again.",
    )
    SWEEPS_LOST = (
        "sweeps_lost",
        "Sweeps went missing; those that came are averaged rightly.",
        "Lower the sweep rate, or check the link.",
        (),
    )
    ALIGNMENT_UNKNOWN = (
        "alignment_unknown",
        "A GNU Radio stream's channels may be out of step, or were in a capture.",
        "Turn tags on, or make the vector length one sweep; then calibrate again.",
    )
    PULSE_ALIASED = (
        "pulse_aliased",
        "The sample rate is under 1.2 times the bandwidth; or under 1.5 times, for an analogue "
        "chirp or a time-bandwidth product under 80.",
        "Sample faster, or narrow the chirp.",
    )
    SCENE_MOVING = (
        "scene_moving",
        "The scene changes within a look, so its coherent mean reads low by 0.1 dB or more.",
        "Average fewer sweeps; for terrain, one.",
    )
    NEAR_FIELD = (
        "near_field",
        "The target is nearer than 2D²/λ, in a field that the pattern does not give.",
        "Move it farther off, or give antenna.pattern with phase.",
    )
    WEAK_ECHO = (
        "weak_echo",
        "The echo is under 20 dB over the noise.",
        "Average more sweeps, or come nearer.",
    )
    ECHO_OFF_CENTRE = (
        "echo_off_centre",
        "The echo is over 3 % and 0.2 m from range_m, to which its level is referred.",
        "Set range_m to the target's.",
    )
    ECHO_AT_GATE_EDGE = (
        "echo_at_gate_edge",
        "An echo is so near the gate's edge that it may be on the wrong side.",
        "Move or widen the gate.",
    )
    ECHO_MISPLACED = (
        "echo_misplaced",
        "The echo's centre is off by over 2 % of the range and half its spread, or a fifth of it "
        "is outside the gate.",
        "Check the height, the incidence and radar.range_offset_m. Declare layers with above_m "
        "and below_m.",
    )
    RANGE_AMBIGUOUS = (
        "range_ambiguous",
        "Over 1 % of the footprint is past the unambiguous range.",
        "Lower the antenna or the angle, or take more samples a sweep.",
    )
    VV_UNDER_NOISE = "vv_under_noise", "vv is under its noise equivalent.", _UNDER_NOISE, ("vv",)
    VH_UNDER_NOISE = "vh_under_noise", "vh is under its noise equivalent.", _UNDER_NOISE, ("vh",)
    HV_UNDER_NOISE = "hv_under_noise", "hv is under its noise equivalent.", _UNDER_NOISE, ("hv",)
    HH_UNDER_NOISE = "hh_under_noise", "hh is under its noise equivalent.", _UNDER_NOISE, ("hh",)
    INCIDENCE_OFF = (
        "incidence_off",
        "The measured incidence is over 1° from the one used: the truck's tilt changed.",
        "Use the record's pointing, or take shorter records.",
    )
    POLARIZATION_TURNED = (
        "polarization_turned",
        "The truck's tilt turns v and h too far to correct, which adds to vh and hv: by over 10°, "
        "or by over 2° while the sign is unresolved or within a recording.",
        "Level the truck, and capture the tilted cylinder.",
        CROSS,
    )
    POINTING_UNKNOWN = (
        "pointing_unknown",
        "The mount gave no fresh angle, so the last one was used.",
        "See the health reading named positioner.",
    )
    TILT_UNKNOWN = (
        "tilt_unknown",
        "The inclinometer gave no fresh reading, so the truck was taken as level.",
        "See the inclinometer's health reading.",
    )
    DISTANCE_UNKNOWN = (
        "distance_unknown",
        "The GNSS gave no speed, so the record ended by its count of looks.",
        "See the GNSS's health reading.",
        (),
    )
    CHANNELS_DECORRELATED = (
        "channels_decorrelated",
        "vh and hv are not shown to be the same echo, as when the scene moves while a radar "
        "switches between v and h. Correlations then read low, and vh and hv are off.",
        "Declare radar.switching, or antenna.separation_m. If declared, switch faster or drive "
        "slower, or raise vh over the noise. If neither applies, capture the sphere again.",
        CROSS,
    )
    UNDER_CROSSPOL_FLOOR = (
        "under_crosspol_floor",
        "vh or hv is under the error of what the antenna adds to it.",
        "Take crosspol_floor_db as its upper bound. Scan the beam, or look farther from nadir.",
        CROSS,
    )
    FILTER_UNKNOWN = (
        "filter_unknown",
        "An FMCW echo's beat frequency is over 1.3 times, or under 1/1.3 of, the calibration "
        "target's, and the receiver's gain at each is not given.",
        "Measure it, and give radar.if_response. For a flat receiver, give a flat table.",
    )
    PATTERN_MIRRORED = (
        "pattern_mirrored",
        "The scanned pattern's cross-polar lobes are the opposite of a round antenna's, as when "
        "one axis of the mount counts backwards or the sign was captured with the wrong tilt.",
        "Check that azimuth grows clockwise and incidence upwards, and the sign; then scan again.",
    )
    REFERENCE_DOUBTFUL = (
        "reference_doubtful",
        "The calibration's target depolarized like a tilted cylinder, or was too small for its "
        "theory.",
        "Check the target, and calibrate again. For an antenna with that much cross-talk, raise "
        "calibration.max_crosstalk_db.",
    )
    SAMPLES_MISSING = (
        "samples_missing",
        "Zeros stand in for lost samples in sweep after sweep, so levels read low.",
        "Lower the sample rate, or check the digitizer and its driver.",
    )
    INTERFERENCE = (
        "interference",
        "Another transmitter, or a glitch, is in every sweep, so that it cannot be left out.",
        "Turn off Wi-Fi and radios nearby, or move the band. For a glitch at a sweep's end, "
        "set radar.skip_samples.",
    )
    SWEEPS_REPEATED = (
        "sweeps_repeated",
        "Sweeps repeat earlier ones bit for bit, or did in a capture: they may show an old scene.",
        "Unless this is a replay, restart the digitizer. Repeat any capture that was made so.",
    )
    REFLECTION_CHANGED = (
        "reflection_changed",
        "The antenna's own reflection is not as it was at the calibration, so the radar is not.",
        "See the reflection's health reading for the channel and the likely cause. Mend it, or "
        "capture the background and the sphere again.",
    )
    PHASE_DRIFTED = (
        "phase_drifted",
        "All channels have turned together by over 20°. Levels and relative phases hold.",
        "For absolute phase, capture the sphere again, or set calibration.drift_range_m.",
        (),
    )
    SKY_MISSING = (
        "sky_missing",
        "The only background holds a site's echoes, so none was subtracted from the terrain.",
        "Aim at the sky, and run scatd capture background --sky.",
    )
    BACKGROUND_STRONG = (
        "background_strong",
        "What was subtracted as the sky holds over 5 % of the terrain's echo, so it may have "
        "been taken on the ground.",
        "Aim at clear sky, and run scatd capture background --sky.",
    )
    TIME_WRONG = (
        "time_wrong",
        "The digitizer's, the computer's and the GNSS's clocks disagree, so t_ns may be wrong.",
        "See the clock's health reading, and note the offset.",
        (),
    )
    MARKED_BAD = (
        "marked_bad",
        "A user marked the record as bad, with scatd amend.",
        "Read the reason: scatd amend --list.",
    )
    AMENDMENT_INCOMPLETE = (
        "amendment_incomplete",
        "The record holds too little to be amended in full, as when the gate missed the echo. Its "
        "values are a best estimate, or else as published.",
        "Leave it out, or process a recording of it again.",
    )
    SPHERE_WRONG = (
        "sphere_wrong",
        "An amendment says that its calibration's sphere was another, and has not mended it.",
        "Capture the sphere again, and amend these records too. For a recording, give a right "
        "--calibration.",
    )
    AMENDMENT_NOT_APPLIED = (
        "amendment_not_applied",
        "An amendment says that a setting of this recording was wrong, but it was processed so.",
        "Read scatd amend --list, and give scatd process the right value as an option.",
    )
    CHIRP_MISMATCH = (
        "chirp_mismatch",
        "The reference's echo shows that pulses are compressed with the wrong kind of chirp.",
        "Change radar.chirp, and capture the background and the sphere again.",
    )


UNDER_NOISE = {name: Flag(f"{name}_under_noise") for name in ALL}


def words(flags: Iterable[Flag]) -> list[str]:
    """As a record lists them."""
    return sorted({flag.value for flag in flags})
