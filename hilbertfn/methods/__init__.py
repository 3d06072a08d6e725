"""Steps, schemes and the driver. Nothing here knows what an element is."""
