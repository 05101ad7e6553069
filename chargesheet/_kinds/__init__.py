"""What only one kind of device needs. `_device/kinds.py` says what a kind's folder may hold."""
