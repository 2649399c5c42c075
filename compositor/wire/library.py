"""The functions of libwayland-server that we call, in the copy that the whole process shares."""

from compositor.base.libraries import load
from compositor.wire import one_copy

_DECLARATIONS = """
uintptr_t wl_display_create(void);
void wl_display_destroy(uintptr_t);
void wl_display_destroy_clients(uintptr_t);
void wl_display_flush_clients(uintptr_t);
uint32_t wl_display_next_serial(uintptr_t);
uintptr_t wl_display_get_event_loop(uintptr_t);
void wl_display_add_destroy_listener(uintptr_t, void *);
void wl_display_add_client_created_listener(uintptr_t, void *);
void wl_display_set_global_filter(uintptr_t, void *, uintptr_t);
int wl_event_loop_dispatch(uintptr_t, int);
uintptr_t wl_event_loop_add_fd(uintptr_t, int, uint32_t, void *, uintptr_t);
int wl_event_source_remove(uintptr_t);
uintptr_t wl_global_create(uintptr_t, uintptr_t, int, uintptr_t, void *);
void wl_global_remove(uintptr_t);
uintptr_t wl_client_create(uintptr_t, int);
void wl_client_destroy(uintptr_t);
void wl_client_flush(uintptr_t);
uintptr_t wl_client_get_display(uintptr_t);
int wl_client_get_fd(uintptr_t);
void wl_client_get_credentials(uintptr_t, int *, void *, void *);
uintptr_t wl_client_get_object(uintptr_t, uint32_t);
void wl_client_add_destroy_listener(uintptr_t, void *);
uintptr_t wl_resource_create(uintptr_t, uintptr_t, int, uint32_t);
void wl_resource_destroy(uintptr_t);
void wl_resource_set_dispatcher(uintptr_t, void *, uintptr_t, uintptr_t, void *);
void wl_resource_post_event_array(uintptr_t, uint32_t, const char *);
void wl_resource_post_error(uintptr_t, uint32_t, const char *, ...);
void wl_resource_add_destroy_listener(uintptr_t, void *);
int wl_resource_get_version(uintptr_t);
uint32_t wl_resource_get_id(uintptr_t);
uintptr_t wl_resource_get_client(uintptr_t);
uintptr_t wl_display_add_protocol_logger(uintptr_t, void *, uintptr_t);
const char *wl_resource_get_class(uintptr_t);
void wl_list_remove(void *);
void wl_log_set_handler_server(void *);
"""

lib = load(one_copy.PATH, "libwayland-server0", _DECLARATIONS)
