"""What only one kind of device needs. Each folder declares it as the `Hooks` of `_device/kinds.py`."""
