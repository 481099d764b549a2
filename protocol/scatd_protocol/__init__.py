"""scatd's wire formats and its client. Needs only numpy, pyzmq and msgpack."""

from scatd_protocol.control import Controller
from scatd_protocol.dataset import to_dataset
from scatd_protocol.errors import NoAnswer, ProtocolError, Refused
from scatd_protocol.frames import encode_frame
from scatd_protocol.records import Matrix, Profile, Record, Status, Terrain
from scatd_protocol.stream import Stream
from scatd_protocol.subscriber import Subscriber

__all__ = [
    "Controller",
    "Matrix",
    "NoAnswer",
    "Profile",
    "ProtocolError",
    "Record",
    "Refused",
    "Status",
    "Stream",
    "Subscriber",
    "Terrain",
    "encode_frame",
    "to_dataset",
]
