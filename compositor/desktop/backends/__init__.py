"""Where frames go and input comes from: nowhere, a parent Wayland compositor, or an X11 window."""
