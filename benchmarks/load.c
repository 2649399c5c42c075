// The load: the same client for every compositor. It is in C so as to take little of the two
// cores from what is being measured.
//   load FORMAT WIDTH HEIGHT SHOWN_WIDTH SHOWN_HEIGHT DAMAGE CLIENTS FILE
// FILE holds two frames, which each client shows in turn as fast as its frame callbacks come.
// DAMAGE is the side of the square that differs, or 0 for all. For each line on standard input it
// prints the time, and the latency of each frame since the last. "q" also stops on the second frame.
// With UNSEALED in the environment its files can shrink, and with SPREAD it tiles its windows.
#define _GNU_SOURCE
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>
#include <wayland-client.h>

#include "viewporter.h"
#include "xdg-shell.h"

enum { MOST_WINDOWS = 1000, MOST_SAMPLES = 1 << 20 };
enum { S010 = 0x30313053 };  // Debian's libwayland has no name for this format.

// Debian 12's wayland-protocols has no color-representation, so here is the little that is used.
enum { GET_SURFACE = 1, SET_COEFFICIENTS_AND_RANGE = 2, BT601 = 4, LIMITED = 2 };
static const struct wl_interface *untyped[2];
static const struct wl_interface labels_interface = {
    "wp_color_representation_surface_v1", 1,
    3, (struct wl_message[]){{"destroy", "", untyped}, {"set_alpha_mode", "u", untyped},
                             {"set_coefficients_and_range", "uu", untyped}}};
static const struct wl_interface labeller_interface = {
    "wp_color_representation_manager_v1", 1,
    2, (struct wl_message[]){{"destroy", "", untyped}, {"get_surface", "no", untyped}},
    3, (struct wl_message[]){{"supported_alpha_mode", "u", untyped},
                             {"supported_coefficients_and_ranges", "uu", untyped},
                             {"done", "", untyped}}};

struct connection {
    struct wl_display *display;
    struct wl_compositor *compositor;
    struct wl_shm *shm;
    struct xdg_wm_base *shell;
    struct wp_viewporter *viewporter;
    struct wl_proxy *labeller;
    int has_format;
};

struct window {
    struct wl_surface *surface;
    struct wl_buffer *buffers[2];
    int index, frames, configured;
    double committed;
};

static unsigned format;
static int width, height, shown_width, shown_height, damage, stopping, running, samples;
static double latencies[MOST_SAMPLES];

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

static void require(int condition, const char *what) {
    if (!condition) {
        fprintf(stderr, "load: %s\n", what);
        exit(1);
    }
}

static void commit(struct window *window);

static void on_frame(void *data, struct wl_callback *callback, uint32_t) {
    struct window *window = data;
    wl_callback_destroy(callback);
    if (samples < MOST_SAMPLES) latencies[samples++] = now() - window->committed;
    if (window->frames == 1 && window->index == 0) printf("first %f\n", now()), fflush(stdout);
    if (stopping && window->frames % 2 == 0)
        running--;
    else
        commit(window);
}

static void commit(struct window *window) {
    static const struct wl_callback_listener listener = {on_frame};
    // Weston scatters new windows, and wlplanes piles them at the origin, where most would be
    // hidden and cost nothing. So there the second commit moves each to a place of its own.
    int x = 0, y = 0, step = shown_width < 160 ? shown_width : 160, across = 1920 / step;
    if (window->frames == 1 && getenv("SPREAD"))
        x = window->index % across * step, y = window->index / across * step;
    wl_surface_attach(window->surface, window->buffers[window->frames % 2], x, y);
    if (damage && window->frames)
        wl_surface_damage_buffer(window->surface, 0, 0, damage, damage);
    else
        wl_surface_damage_buffer(window->surface, 0, 0, width, height);
    wl_callback_add_listener(wl_surface_frame(window->surface), &listener, window);
    window->frames++;
    window->committed = now();
    wl_surface_commit(window->surface);
}

static void on_configure(void *data, struct xdg_surface *surface, uint32_t serial) {
    xdg_surface_ack_configure(surface, serial);
    ((struct window *)data)->configured = 1;
}

static void on_ping(void *, struct xdg_wm_base *shell, uint32_t serial) {
    xdg_wm_base_pong(shell, serial);
}

static void on_format(void *data, struct wl_shm *, uint32_t offered) {
    ((struct connection *)data)->has_format |= offered == format;
}

static void on_global(void *data, struct wl_registry *registry, uint32_t name,
                      const char *interface, uint32_t) {
    static const struct xdg_wm_base_listener shell_listener = {on_ping};
    static const struct wl_shm_listener shm_listener = {on_format};
    struct connection *c = data;
    if (!strcmp(interface, "wl_compositor"))
        c->compositor = wl_registry_bind(registry, name, &wl_compositor_interface, 4);
    if (!strcmp(interface, "wp_viewporter"))
        c->viewporter = wl_registry_bind(registry, name, &wp_viewporter_interface, 1);
    if (!strcmp(interface, labeller_interface.name))
        c->labeller = wl_registry_bind(registry, name, &labeller_interface, 1);
    if (!strcmp(interface, "wl_shm")) {
        c->shm = wl_registry_bind(registry, name, &wl_shm_interface, 1);
        wl_shm_add_listener(c->shm, &shm_listener, c);
    }
    if (!strcmp(interface, "xdg_wm_base")) {
        c->shell = wl_registry_bind(registry, name, &xdg_wm_base_interface, 1);
        xdg_wm_base_add_listener(c->shell, &shell_listener, NULL);
    }
}

static void on_global_remove(void *, struct wl_registry *, uint32_t) {}

static void connect_to_compositor(struct connection *c) {
    static const struct wl_registry_listener listener = {on_global, on_global_remove};
    for (int tries = 0; !(c->display = wl_display_connect(NULL)); tries++) {
        require(tries < 30000, "no compositor");
        usleep(1000);
    }
    wl_registry_add_listener(wl_display_get_registry(c->display), &listener, c);
    wl_display_roundtrip(c->display);
    wl_display_roundtrip(c->display);
    if (!c->has_format) puts("unsupported"), exit(0);
}

static void open_window(struct window *window, struct connection *c, int frames_fd, int size) {
    static const struct xdg_surface_listener listener = {on_configure};
    int fd = memfd_create("load", MFD_ALLOW_SEALING);
    require(sendfile(fd, frames_fd, &(off_t){0}, size) == size, "cannot copy the frames");
    if (!getenv("UNSEALED")) fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK);
    struct wl_shm_pool *pool = wl_shm_create_pool(c->shm, fd, size);
    int is_yuv = format > WL_SHM_FORMAT_XRGB8888;
    int two_bytes = format == WL_SHM_FORMAT_YUYV || format == WL_SHM_FORMAT_P010 || format == S010;
    int stride = width * (two_bytes ? 2 : is_yuv ? 1 : 4);
    for (int n = 0; n < 2; n++)
        window->buffers[n] =
            wl_shm_pool_create_buffer(pool, n * size / 2, width, height, stride, format);
    wl_shm_pool_destroy(pool);
    close(fd);

    window->surface = wl_compositor_create_surface(c->compositor);
    struct xdg_surface *xdg = xdg_wm_base_get_xdg_surface(c->shell, window->surface);
    xdg_surface_add_listener(xdg, &listener, window);
    xdg_surface_get_toplevel(xdg);
    if (shown_width != width)
        wp_viewport_set_destination(wp_viewporter_get_viewport(c->viewporter, window->surface),
                                    shown_width, shown_height);
    if (is_yuv && c->labeller) {  // A Weston that reads no labels takes all YUV for BT.601.
        struct wl_proxy *labels = wl_proxy_marshal_flags(c->labeller, GET_SURFACE, &labels_interface,
                                                         1, 0, NULL, window->surface);
        wl_proxy_marshal_flags(labels, SET_COEFFICIENTS_AND_RANGE, NULL, 1, 0, BT601, LIMITED);
    }
    if (format != WL_SHM_FORMAT_ARGB8888) {
        struct wl_region *all = wl_compositor_create_region(c->compositor);
        wl_region_add(all, 0, 0, shown_width, shown_height);
        wl_surface_set_opaque_region(window->surface, all);
    }
    wl_surface_commit(window->surface);
    while (!window->configured) require(wl_display_dispatch(c->display) >= 0, "disconnected");
    commit(window);
    wl_display_flush(c->display);
}

static void report(void) {
    printf("frames %f", now());
    for (int n = 0; n < samples; n++) printf(" %f", latencies[n]);
    puts(""), fflush(stdout);
    samples = 0;
}

int main(int count, char **words) {
    static struct connection connections[MOST_WINDOWS];
    static struct window windows[MOST_WINDOWS];
    static struct pollfd fds[MOST_WINDOWS + 1];
    require(count == 9, "wrong arguments");
    format = atol(words[1]), width = atoi(words[2]), height = atoi(words[3]);
    shown_width = atoi(words[4]), shown_height = atoi(words[5]), damage = atoi(words[6]);
    int clients = running = atoi(words[7]), frames_fd = open(words[8], O_RDONLY);
    struct stat file;
    require(clients <= MOST_WINDOWS && fstat(frames_fd, &file) == 0, "cannot read the frames");

    for (int n = 0; n < clients; n++) {
        connect_to_compositor(&connections[n]);
        windows[n].index = n;
        open_window(&windows[n], &connections[n], frames_fd, file.st_size);
        fds[n] = (struct pollfd){wl_display_get_fd(connections[n].display), POLLIN, 0};
    }
    fds[clients] = (struct pollfd){0, POLLIN, 0};

    while (running) {
        poll(fds, clients + 1, -1);
        for (int n = 0; n < clients; n++) {
            if (!fds[n].revents) continue;
            require(wl_display_dispatch(connections[n].display) >= 0, "disconnected");
            wl_display_flush(connections[n].display);
        }
        char line[2];
        if (fds[clients].revents) {
            require(read(0, line, 2) == 2, "no more orders");
            stopping = line[0] == 'q';
            report();
        }
    }
    puts("stopped"), fflush(stdout);
    return getchar() == EOF ? 0 : 1;
}
