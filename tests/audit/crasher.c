// A grey window with a mistake. It has a palette only for scale 1, and so it crashes at scale 2.
// With any argument it hangs there instead, waiting for a lock that it already holds.

#define _GNU_SOURCE
#include <pthread.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <wayland-client.h>

#include "xdg-shell.h"

#define SIDE 64

static struct wl_compositor *compositor;
static struct wl_shm *shm;
static struct xdg_wm_base *wm_base;
static struct wl_surface *surface;
static int scale = 1;
static int should_hang;

static const uint32_t grey = 0x808080;
static const uint32_t *palettes[] = {NULL, &grey, NULL};

static void wait_for_palette(void) {
  static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
  pthread_mutex_lock(&lock);
  pthread_mutex_lock(&lock);
}

static void paint(uint32_t *pixels, int count) {
  if (should_hang && !palettes[scale]) wait_for_palette();
  for (int i = 0; i < count; i++) pixels[i] = palettes[scale][0];
}

static void draw(void) {
  int bytes = 4 * SIDE * SIDE;
  int fd = memfd_create("crasher", 0);
  ftruncate(fd, bytes);
  uint32_t *pixels = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  paint(pixels, SIDE * SIDE);
  munmap(pixels, bytes);

  struct wl_shm_pool *pool = wl_shm_create_pool(shm, fd, bytes);
  wl_surface_attach(surface, wl_shm_pool_create_buffer(pool, 0, SIDE, SIDE, 4 * SIDE, 1), 0, 0);
  wl_surface_damage_buffer(surface, 0, 0, SIDE, SIDE);
  wl_surface_commit(surface);
  wl_shm_pool_destroy(pool);
  close(fd);
}

static void ignore() {}

static void on_scale(void *data, struct wl_output *output, int factor) {
  if (factor != scale) {
    scale = factor;
    draw();
  }
}

static void on_ping(void *data, struct xdg_wm_base *base, uint32_t serial) {
  xdg_wm_base_pong(base, serial);
}

static void on_configure(void *data, struct xdg_surface *xdg_surface, uint32_t serial) {
  static int has_drawn;
  xdg_surface_ack_configure(xdg_surface, serial);
  if (!has_drawn++) draw();
}

static void on_global(void *data, struct wl_registry *registry, uint32_t name,
                      const char *interface, uint32_t version) {
  static const struct xdg_wm_base_listener pings = {on_ping};
  static const struct wl_output_listener scales = {(void *)ignore, (void *)ignore, (void *)ignore,
                                                   on_scale};
  if (!strcmp(interface, "wl_compositor")) {
    compositor = wl_registry_bind(registry, name, &wl_compositor_interface, 4);
  } else if (!strcmp(interface, "wl_shm")) {
    shm = wl_registry_bind(registry, name, &wl_shm_interface, 1);
  } else if (!strcmp(interface, "wl_output")) {
    wl_output_add_listener(wl_registry_bind(registry, name, &wl_output_interface, 2), &scales, NULL);
  } else if (!strcmp(interface, "xdg_wm_base")) {
    wm_base = wl_registry_bind(registry, name, &xdg_wm_base_interface, 1);
    xdg_wm_base_add_listener(wm_base, &pings, NULL);
  }
}

int main(int argc, char **argv) {
  static const struct wl_registry_listener globals = {on_global, (void *)ignore};
  static const struct xdg_surface_listener configures = {on_configure};
  should_hang = argc > 1;
  struct wl_display *display = wl_display_connect(NULL);
  wl_registry_add_listener(wl_display_get_registry(display), &globals, NULL);
  wl_display_roundtrip(display);

  surface = wl_compositor_create_surface(compositor);
  struct xdg_surface *xdg_surface = xdg_wm_base_get_xdg_surface(wm_base, surface);
  xdg_surface_add_listener(xdg_surface, &configures, NULL);
  xdg_surface_get_toplevel(xdg_surface);
  wl_surface_commit(surface);
  while (wl_display_dispatch(display) >= 0) continue;
  return 1;
}
