"""What the daemon says about itself: health readings, and the status record."""
