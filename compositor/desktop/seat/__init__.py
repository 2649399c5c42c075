"""wl_seat: one keyboard, one pointer, touch, and the clipboard that follows the keyboard."""
