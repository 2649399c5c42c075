"""Tools that listen to the compositor and steer it. Nothing below this room knows them."""
