"""From the values as read to whole days per unit, with a warning where they are not plausible."""
