"""Sends records to subscribers, and hands the science ones to the archive."""

import zmq

from scatd.config import Config
from scatd.service.network.access import Access
from scatd.service.network.sockets import queue_for
from scatd.store.archive.archiver import Archiver
from scatd_protocol import Record, codec


class Publisher:
    def __init__(self, access: Access, config: Config, archiver: Archiver) -> None:
        self._archiver = archiver
        # A slow subscriber is held this many records, and then misses the newest.
        queue = queue_for(max(64 * config.publish.frequencies, 40 * config.radar.samples))
        self._socket = access.bind(zmq.PUB, config.publish.endpoint, "publish.endpoint", queue)

    def publish(self, record: Record) -> None:
        body = codec.pack(record.fields)
        if "serial" in record.fields:
            self._archiver.add(record.topic, record.fields, body)
        self._socket.send_multipart([record.topic.encode(), body])
