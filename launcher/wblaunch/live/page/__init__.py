"""The page that shows a live network. `server` imports aiohttp and numpy, which is slow."""
