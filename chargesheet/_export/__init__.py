"""From a device to the text of each export."""
