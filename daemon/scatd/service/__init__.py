"""The running daemon: its loop, captures and control."""
