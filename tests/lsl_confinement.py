"""Keeps Lab Streaming Layer's discovery on this machine, for the tests and their subprocesses."""

import atexit
import os
import tempfile
import uuid
from pathlib import Path

# liblsl falls back to searching the whole site if it cannot parse this, so the tests check the session.
# A query to the loopback address reaches only one outlet; as a known peer, it is asked on every port.
_CONFIG = """\
[ports]
IPv6 = disable
MulticastPort = {port}
BasePort = {base_port}
PortRange = 16
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {{127.0.0.1}}
AddressesOverride = {{127.0.0.1}}
TTLOverride = 0
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
[tuning]
MulticastMinRTT = 0.05
UnicastMinRTT = 0.05
ContinuousResolveInterval = 0.05
TimeProbeInterval = 0.005
TimeProbeMaxRTT = 0.05
[log]
level = -3
"""
SESSION = f"precordia-tests-{uuid.uuid4().hex}"


def confine_lsl() -> None:
    """Call before any use of liblsl, which reads its configuration once."""
    port = 17000 + 20 * (os.getpid() % 500)
    with tempfile.NamedTemporaryFile("w", prefix="lsl_api-", suffix=".cfg", delete=False) as file:
        file.write(_CONFIG.format(port=port, base_port=port + 1, session=SESSION))
    atexit.register(Path(file.name).unlink, missing_ok=True)
    os.environ["LSLAPICFG"] = file.name
