"""From text or tokens to trees."""
