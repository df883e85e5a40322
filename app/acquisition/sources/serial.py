"""A board on a USB or Bluetooth serial port."""


def list_ports() -> list[tuple[str, str]]:
    """What to write after `serial:`, and a description, for each port; USB boards come first."""
    from PyQt6.QtSerialPort import QSerialPortInfo

    ports = sorted(QSerialPortInfo.availablePorts(), key=lambda port: not port.hasVendorIdentifier())
    return [(port.portName(), port.description() or port.systemLocation()) for port in ports]
