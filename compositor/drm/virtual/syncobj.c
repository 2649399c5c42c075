// Syncobjs: timelines that processes share.
//
// Each is a page of a memfd, which every process that has a handle maps. No GPU promises to signal
// a point later, so a point is signalled as soon as it is submitted, and one counter says it all.
#include "device.h"

#include <limits.h>
#include <linux/futex.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <sys/param.h>
#include <sys/syscall.h>
#include <time.h>

// From drm.h. A binary request is the timeline's at point 0.
enum {
    CREATE = 0xBF,
    DESTROY = 0xC0,
    HANDLE_TO_FD = 0xC1,
    FD_TO_HANDLE = 0xC2,
    BINARY_WAIT = 0xC3,
    RESET = 0xC4,
    BINARY_SIGNAL = 0xC5,
    WAIT = 0xCA,
    QUERY = 0xCB,
    TRANSFER = 0xCC,
    SIGNAL = 0xCD,
    EVENTFD = 0xCF,
};
enum { CREATE_SIGNALLED = 1, AS_SYNC_FILE = 1, LAST_SUBMITTED = 1 };
enum { WAIT_ALL = 1, WAIT_FOR_SUBMIT = 2, WAIT_AVAILABLE = 4, WAIT_DEADLINE = 8 };
struct create { uint32_t handle, flags; };
struct destroy { uint32_t handle, pad; };
struct share { uint32_t handle, flags; int32_t fd; uint32_t pad; };
struct transfer { uint32_t from, to; uint64_t from_point, to_point; uint32_t flags, pad; };
struct eventfd { uint32_t handle, flags; uint64_t point; int32_t fd; uint32_t pad; };
struct binary_array { uint32_t *handles; uint32_t count, pad; };
struct array { uint32_t *handles; uint64_t *points; uint32_t count, flags; };
struct binary_wait { uint32_t *handles; int64_t deadline; uint32_t count, flags, first; };
struct wait {
    uint32_t *handles;
    uint64_t *points;
    int64_t deadline;
    uint32_t count, flags, first;
};

#define SECOND 1000000000ll  // Times are in nanoseconds, on the monotonic clock.
#define MILLISECOND 1000000ll
#define FOR_EVER INT64_MAX
#define LAST_POINT (UINT64_MAX - 1)

struct timeline {
    _Atomic uint64_t next_point;  // The lowest that is not signalled. So at 0 it has no fence.
    _Atomic uint32_t changes;     // The futex on which waiters sleep.
    // A point may be signalled and then forgotten before its waiter wakes. These tell it so.
    _Atomic uint32_t resets;
    _Atomic uint64_t next_point_before_reset;
};

// A point that is waited for. It has a ref of its syncobj.
struct goal {
    struct object *syncobj;
    uint64_t point;
    uint32_t resets;  // The timeline's, when the wait began.
};

void wake_waiters(struct timeline *timeline) {
    timeline->changes++;
    syscall(SYS_futex, &timeline->changes, FUTEX_WAKE, INT_MAX);
}

// Returns at once if there has been a change since `seen`.
static int sleep_on(struct timeline *timeline, uint32_t seen, int64_t deadline) {
    struct timespec until = {deadline / SECOND, deadline % SECOND};
    long result = syscall(SYS_futex, &timeline->changes, FUTEX_WAIT_BITSET, seen, &until, NULL,
                          FUTEX_BITSET_MATCH_ANY);
    return result < 0 && errno == EINTR ? -EINTR : 0;
}

static struct goal new_goal(struct object *syncobj, uint64_t point) {
    syncobj->refs++;
    return (struct goal){syncobj, MIN(point, LAST_POINT), syncobj->timeline->resets};
}

static bool is_reached(struct goal goal) {
    struct timeline *timeline = goal.syncobj->timeline;
    if (timeline->next_point > goal.point) return true;
    return timeline->resets != goal.resets && timeline->next_point_before_reset > goal.point;
}

static void signal_point(struct timeline *timeline, uint64_t point) {
    uint64_t wanted = MIN(point, LAST_POINT) + 1;
    uint64_t found = timeline->next_point;
    while (found < wanted && !atomic_compare_exchange_weak(&timeline->next_point, &found, wanted)) {
    }
    wake_waiters(timeline);
}

// Forgets the timeline's points, and leaves it one fence or none.
static void replace_fence(struct timeline *timeline, bool has_one) {
    uint64_t before = timeline->next_point;
    if (before) {
        timeline->next_point_before_reset = before;
        timeline->resets++;
    }
    timeline->next_point = has_one;
    wake_waiters(timeline);
}

// Handles

static int add_syncobj(struct table *syncobjs, int fd, uint32_t *handle) {
    int error = add_handle(syncobjs, fd, handle);
    if (error) return error;
    void *page = map_pages(NULL, PAGE_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (page == MAP_FAILED) {
        close_handle(syncobjs, *handle);
        return -ENOMEM;
    }
    look_up(syncobjs, *handle)->timeline = page;
    return 0;
}

static int create(struct table *syncobjs, struct create *request) {
    if (request->flags & ~CREATE_SIGNALLED) return -EINVAL;
    int error = add_syncobj(syncobjs, new_file("virtual-syncobj", SYNCOBJ, 1), &request->handle);
    if (!error) replace_fence(look_up(syncobjs, request->handle)->timeline, request->flags);
    return error;
}

static int destroy(struct table *syncobjs, struct destroy *request) {
    return request->pad ? -EINVAL : close_handle(syncobjs, request->handle);
}

// The kernel names a timeline's fence like this. Only by that number can a compositor tell that two
// handles are of one timeline.
static int sync_file_of(struct object *syncobj) {
    char name[64];
    if (syncobj->timeline->next_point == 0) return -EINVAL;
    snprintf(name, sizeof name, "dma_fence_chain-unbound%lu-", syncobj->inode % 10000000);
    return new_sync_file(name);
}

static int export(struct table *syncobjs, struct share *share) {
    if (share->pad || (share->flags & ~AS_SYNC_FILE)) return -EINVAL;
    struct object *syncobj = look_up(syncobjs, share->handle);
    if (!syncobj) return share->flags ? -ENOENT : -EINVAL;
    if (!has_its_file(syncobj)) return -EBADF;
    share->fd = share->flags ? sync_file_of(syncobj) : duplicate(syncobj->fd, true);
    return share->fd < 0 ? share->fd : 0;
}

static int import(struct table *syncobjs, struct share *share) {
    if (share->pad || (share->flags & ~AS_SYNC_FILE)) return -EINVAL;
    if (tag_of(share->fd).kind != (share->flags ? SYNC_FILE : SYNCOBJ)) return -EINVAL;
    if (!share->flags) return add_syncobj(syncobjs, duplicate(share->fd, true), &share->handle);
    struct object *syncobj = look_up(syncobjs, share->handle);
    if (!syncobj) return -ENOENT;
    replace_fence(syncobj->timeline, true);
    return 0;
}

// Points

static int check_handles(struct table *syncobjs, const uint32_t *handles, uint32_t count) {
    if (count == 0) return -EINVAL;
    if (!handles) return -EFAULT;
    for (uint32_t i = 0; i < count; i++)
        if (!look_up(syncobjs, handles[i])) return -ENOENT;
    return 0;
}

static int replace_fences(struct table *syncobjs, struct binary_array *array, bool have_one) {
    int error = array->pad ? -EINVAL : check_handles(syncobjs, array->handles, array->count);
    for (uint32_t i = 0; !error && i < array->count; i++)
        replace_fence(look_up(syncobjs, array->handles[i])->timeline, have_one);
    return error;
}

static int signal_points(struct table *syncobjs, struct array *array) {
    int error = array->flags ? -EINVAL : check_handles(syncobjs, array->handles, array->count);
    for (uint32_t i = 0; !error && i < array->count; i++) {
        uint64_t point = array->points ? array->points[i] : 0;
        signal_point(look_up(syncobjs, array->handles[i])->timeline, point);
    }
    return error;
}

static int query(struct table *syncobjs, struct array *array) {
    if (array->flags & ~LAST_SUBMITTED) return -EINVAL;
    int error = check_handles(syncobjs, array->handles, array->count);
    if (!error && !array->points) return -EFAULT;
    for (uint32_t i = 0; !error && i < array->count; i++) {
        uint64_t next_point = look_up(syncobjs, array->handles[i])->timeline->next_point;
        array->points[i] = next_point ? next_point - 1 : 0;
    }
    return error;
}

// Waiting

int64_t now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

// Runs without the lock. There is a goal for each of the request's handles.
static int wait_unlocked(struct goal *goals, struct wait *wait) {
    for (;;) {
        struct timeline *behind = NULL;
        uint32_t seen = 0;
        uint32_t reached = 0;
        for (uint32_t i = wait->count; i-- > 0;) {
            struct timeline *timeline = goals[i].syncobj->timeline;
            uint32_t changes = timeline->changes;
            if (is_reached(goals[i])) {
                wait->first = i;
                reached++;
            } else {
                behind = timeline;
                seen = changes;
            }
        }
        if (behind && !(wait->flags & (WAIT_FOR_SUBMIT | WAIT_AVAILABLE))) return -EINVAL;
        bool any_will_do = !(wait->flags & WAIT_ALL) && wait->count > 1;
        if (!behind || (reached && any_will_do)) return 0;
        if (now() >= wait->deadline) return -ETIME;
        // A thread can sleep on only one futex, so the others are looked at now and then.
        int64_t until = any_will_do ? MIN(wait->deadline, now() + MILLISECOND) : wait->deadline;
        if (sleep_on(behind, seen, until)) return -EINTR;
    }
}

static int wait_for_points(struct table *syncobjs, struct wait *wait) {
    uint32_t known_flags = WAIT_ALL | WAIT_FOR_SUBMIT | WAIT_AVAILABLE | WAIT_DEADLINE;
    if (wait->flags & ~known_flags) return -EINVAL;
    if (wait->count == 0) return 0;
    int result = check_handles(syncobjs, wait->handles, wait->count);
    if (result) return result;
    struct goal *goals = calloc(wait->count, sizeof *goals);
    if (!goals) return -ENOMEM;
    for (uint32_t i = 0; i < wait->count; i++) {
        uint64_t point = wait->points ? wait->points[i] : 0;
        goals[i] = new_goal(look_up(syncobjs, wait->handles[i]), point);
    }
    unlock();
    result = wait_unlocked(goals, wait);
    lock();
    for (uint32_t i = 0; i < wait->count; i++) unref(goals[i].syncobj);
    free(goals);
    return result;
}

static int wait_for_fences(struct table *syncobjs, struct binary_wait *binary) {
    if (binary->flags & WAIT_AVAILABLE) return -EINVAL;
    struct wait wait = {binary->handles, NULL, binary->deadline, binary->count, binary->flags, 0};
    int result = wait_for_points(syncobjs, &wait);
    binary->first = wait.first;
    return result;
}

static int transfer(struct table *syncobjs, struct transfer *request) {
    if (request->pad || (request->flags & ~WAIT_FOR_SUBMIT)) return -EINVAL;
    if (!look_up(syncobjs, request->to)) return -ENOENT;
    int64_t deadline = now() + 5 * SECOND;  // The kernel's patience.
    struct wait wait = {&request->from, &request->from_point, deadline, 1, request->flags, 0};
    int error = wait_for_points(syncobjs, &wait);
    if (error) return error;
    struct object *to = look_up(syncobjs, request->to);  // It may have gone during the wait.
    if (!to) return -ENOENT;
    if (request->to_point)
        signal_point(to->timeline, request->to_point);
    else
        replace_fence(to->timeline, true);
    return 0;
}

// The process that signals a point does not have the eventfd, so a thread here waits and writes it.
struct watch {
    struct goal goal;
    int eventfd;
};

static void end_watch(struct watch *watch) {
    if (is_reached(watch->goal)) eventfd_write(watch->eventfd, 1);
    close(watch->eventfd);
    unref(watch->goal.syncobj);
    free(watch);
}

static void *keep_watch(void *argument) {
    struct watch *watch = argument;
    struct timeline *timeline = watch->goal.syncobj->timeline;
    lock();
    uint32_t seen = timeline->changes;
    while (!is_reached(watch->goal) && !watch->goal.syncobj->is_closed) {
        unlock();
        sleep_on(timeline, seen, FOR_EVER);
        lock();
        seen = timeline->changes;
    }
    end_watch(watch);
    unlock();
    return NULL;
}

// The thread starts with every signal blocked, since those are for the program's own threads.
static int start_watch(struct watch *watch) {
    sigset_t all, before;
    pthread_t thread;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(&thread, NULL, keep_watch, watch);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (error) {
        end_watch(watch);
        return -ENOMEM;
    }
    pthread_detach(thread);
    return 0;
}

static int watch_point(struct table *syncobjs, struct eventfd *request) {
    char name[PATH_BYTES];
    if (request->pad || (request->flags & ~WAIT_AVAILABLE)) return -EINVAL;
    struct object *syncobj = look_up(syncobjs, request->handle);
    if (!syncobj) return -ENOENT;
    if (request->fd < 0 || !path_of(request->fd, name)) return -EBADF;
    if (strcmp(name, "anon_inode:[eventfd]") != 0) return -EINVAL;

    int eventfd = duplicate(request->fd, true);
    if (eventfd < 0) return eventfd;
    struct watch *watch = malloc(sizeof *watch);
    if (!watch) {
        close(eventfd);
        return -ENOMEM;
    }
    *watch = (struct watch){new_goal(syncobj, request->point), eventfd};
    if (!is_reached(watch->goal)) return start_watch(watch);
    end_watch(watch);
    return 0;
}

int syncobj_ioctl(struct table *syncobjs, unsigned number, void *argument) {
    switch (number) {
    case CREATE: return create(syncobjs, argument);
    case DESTROY: return destroy(syncobjs, argument);
    case HANDLE_TO_FD: return export(syncobjs, argument);
    case FD_TO_HANDLE: return import(syncobjs, argument);
    case BINARY_WAIT: return wait_for_fences(syncobjs, argument);
    case RESET: return replace_fences(syncobjs, argument, false);
    case BINARY_SIGNAL: return replace_fences(syncobjs, argument, true);
    case WAIT: return wait_for_points(syncobjs, argument);
    case QUERY: return query(syncobjs, argument);
    case TRANSFER: return transfer(syncobjs, argument);
    case SIGNAL: return signal_points(syncobjs, argument);
    case EVENTFD: return watch_point(syncobjs, argument);
    default: return -EINVAL;
    }
}
