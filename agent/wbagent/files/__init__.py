"""From a user's file to a network, and back: `text` to `document` to `netfile`, and `writing`."""
