// Lets WLCS drive the real `wlplanes run`, through the control socket that it inherits from us.
// One compositor serves test after test, and is reset between them.
#define _GNU_SOURCE
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>
#include <wayland-client.h>
#include <wlcs/display_server.h>
#include <wlcs/pointer.h>
#include <wlcs/touch.h>

enum { CONTROL_FD = 100, MOST_FDS = 4096, MOST_GLOBALS = 64 };

static int control = -1;
static char reply[4096];
static long client_of_fd[MOST_FDS];
static WlcsExtensionDescriptor globals[MOST_GLOBALS];
static WlcsIntegrationDescriptor descriptor = {1, 0, globals};

static void require(int condition, const char *what) {
    if (!condition) {
        fprintf(stderr, "wlplanes integration: %s\n", what);
        exit(1);
    }
}

// Sends a request, with `fd` unless that is -1, and returns the text of its result.
static char *call(int fd, const char *format, ...) {
    char line[256], space[CMSG_SPACE(sizeof fd)] = {0};
    va_list arguments;
    va_start(arguments, format);
    struct iovec text = {line, vsnprintf(line, sizeof line, format, arguments)};
    va_end(arguments);
    line[text.iov_len++] = '\n';
    struct msghdr message = {.msg_iov = &text, .msg_iovlen = 1};
    if (fd >= 0) {
        message.msg_control = space;
        message.msg_controllen = sizeof space;
        struct cmsghdr *header = CMSG_FIRSTHDR(&message);
        *header = (struct cmsghdr){CMSG_LEN(sizeof fd), SOL_SOCKET, SCM_RIGHTS};
        memcpy(CMSG_DATA(header), &fd, sizeof fd);
    }
    require(sendmsg(control, &message, MSG_NOSIGNAL) > 0, "the compositor has gone");
    for (size_t length = 0; length == 0 || reply[length - 1] != '\n'; reply[length] = 0) {
        ssize_t got = read(control, reply + length, sizeof reply - 1 - length);
        require(got > 0, "the compositor has gone");
        length += got;
    }
    require(strncmp(reply, "{\"result\": ", 11) == 0, reply);
    return reply + 11;
}

static void launch(void) {
    int pair[2];
    pid_t pid;
    posix_spawn_file_actions_t actions;
    char *command[] = {getenv("WLPLANES"), "run", "--backend=headless", "--control-fd=100", NULL};
    require(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) == 0, "no socket pair");
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, pair[1], CONTROL_FD);
    require(posix_spawn(&pid, command[0], &actions, NULL, command, environ) == 0, "cannot start");
    close(pair[1]);
    control = pair[0];

    // WLCS skips the tests of what is not listed, so the list comes from the compositor itself.
    char *name = strtok(call(-1, "[\"globals\"]"), "{}\":, \n");
    for (; name; name = strtok(NULL, "{}\":, \n")) {
        uint32_t version = atoi(strtok(NULL, "{}\":, \n"));
        require(descriptor.num_extensions < MOST_GLOBALS, "too many globals");
        globals[descriptor.num_extensions++] = (WlcsExtensionDescriptor){strdup(name), version};
        fprintf(stderr, "wlplanes offers %s %u\n", name, version); // run.py judges skips by these.
    }
}

static void pointer_move_absolute(WlcsPointer *, wl_fixed_t x, wl_fixed_t y) {
    call(-1, "[\"move\", %f, %f]", wl_fixed_to_double(x), wl_fixed_to_double(y));
}
static void pointer_move_relative(WlcsPointer *, wl_fixed_t x, wl_fixed_t y) {
    call(-1, "[\"move\", %f, %f, true]", wl_fixed_to_double(x), wl_fixed_to_double(y));
}
static void pointer_up(WlcsPointer *, int button) { call(-1, "[\"button\", %d, false]", button); }
static void pointer_down(WlcsPointer *, int button) { call(-1, "[\"button\", %d, true]", button); }
static void pointer_destroy(WlcsPointer *) {}

static WlcsPointer *create_pointer(WlcsDisplayServer *) {
    static WlcsPointer pointer = {
        1, pointer_move_absolute, pointer_move_relative, pointer_up, pointer_down, pointer_destroy};
    return &pointer;
}

struct finger {
    WlcsTouch touch;
    int id;
};

// WLCS passes whole pixels here, although the type says fixed point.
static void touch_down(WlcsTouch *touch, wl_fixed_t x, wl_fixed_t y) {
    call(-1, "[\"touch\", \"down\", %d, %d, %d]", ((struct finger *)touch)->id, x, y);
}
static void touch_move(WlcsTouch *touch, wl_fixed_t x, wl_fixed_t y) {
    call(-1, "[\"touch\", \"move\", %d, %d, %d]", ((struct finger *)touch)->id, x, y);
}
static void touch_up(WlcsTouch *touch) {
    call(-1, "[\"touch\", \"up\", %d]", ((struct finger *)touch)->id);
}
static void touch_destroy(WlcsTouch *touch) { free(touch); }

static WlcsTouch *create_touch(WlcsDisplayServer *) {
    static int next_id;
    struct finger *finger = malloc(sizeof *finger);
    *finger = (struct finger){{1, touch_down, touch_move, touch_up, touch_destroy}, next_id++};
    return &finger->touch;
}

static void start(WlcsDisplayServer *) {}
static void stop(WlcsDisplayServer *) { call(-1, "[\"reset\"]"); }

static int create_client_socket(WlcsDisplayServer *) {
    int pair[2];
    require(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) == 0, "no socket pair");
    require(pair[0] < MOST_FDS, "too many open files");
    client_of_fd[pair[0]] = atol(call(pair[1], "[\"adopt\"]"));
    close(pair[1]);
    return pair[0];
}

static void position_window(WlcsDisplayServer *, wl_display *client, wl_surface *surface, int x,
                            int y) {
    call(-1, "[\"place\", %ld, %u, %d, %d]", client_of_fd[wl_display_get_fd(client)],
         wl_proxy_get_id((struct wl_proxy *)surface), x, y);
}

static const WlcsIntegrationDescriptor *get_descriptor(const WlcsDisplayServer *) {
    return &descriptor;
}

static WlcsDisplayServer *create_server(int, const char **) {
    static WlcsDisplayServer server = {
        2, start, stop, create_client_socket, position_window, create_pointer, create_touch,
        get_descriptor, NULL};
    if (control < 0) launch();
    return &server;
}

static void destroy_server(WlcsDisplayServer *) {}

const WlcsServerIntegration wlcs_server_integration = {1, create_server, destroy_server};
