// The virtual device: a DRM device and /dev/udmabuf, made of memfds inside each process.
//
// It is preloaded, so a program's calls to libc come here first.
//
//   paths.c     leads the device's paths into a folder that lies beside this library
//   files.c     recognises the device's fds, and answers stat, lseek, mmap and ioctl for them
//   dmabuf.c    is what a dma-buf, a sync file and /dev/udmabuf can do
//   drm.c       is what a DRM node can do: handles, dumb buffers and PRIME
//   syncobj.c   is its timelines
//
// As in the kernel, a function that returns `int` fails by returning minus an errno.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

// Then `open64` is `open`, and so on, and one function can stand for both.
_Static_assert(sizeof(long) == 8, "the virtual device needs a 64-bit system");

// NEXT(name) is the function that the program would have called without us. It is looked up as we
// are loaded, since dlsym is not safe in a signal handler or under an allocator's lock.
#define NEXT(name) next_##name()
#define USES_NEXT(name)                              \
    static typeof(name) *next_##name(void) {         \
        static typeof(name) *next;                   \
        if (!next) next = dlsym(RTLD_NEXT, #name);   \
        return next;                                 \
    }                                                \
    __attribute__((constructor)) static void find_##name(void) { NEXT(name); }
#define ALIAS(other, name) __asm__(".globl " #other "\n.set " #other ", " #name)

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define PAGE_BYTES ((uint64_t)getpagesize())
#define PATH_BYTES 1024  // Less than PATH_MAX, since a signal handler's stack may be small.
#define REDIRECTED(folder, path) redirect(folder, path, (char[PATH_BYTES]){})

#pragma GCC visibility push(hidden)

enum kind { OTHER, RENDER_NODE, CARD_NODE, UDMABUF_NODE, DMABUF, SYNCOBJ, SYNC_FILE };

// What an fd is. A memfd of ours keeps its tag as its file position, which goes with the fd through
// dup, fork, exec and sockets. The position belongs to the open file and not to the memory, so a
// memfd stays a memfd when a udmabuf is made of it.
struct tag {
    uint64_t pages : 24;
    uint64_t first_page : 24;  // A udmabuf may begin anywhere in its memfd.
    uint64_t is_read_only : 1;
    uint64_t kind : 3;
    uint64_t magic : 12;
};
#define MOST_PAGES ((1 << 24) - 1)

// What a handle stands for: a buffer or a syncobj.
struct object {
    int fd;
    ino_t inode;
    int refs;  // The handle has one, and so has each wait.
    bool is_closed;
    bool is_exported;
    struct timeline *timeline;  // A syncobj's memory.
};

// Handle N is objects[N - 1]. One that is free is NULL.
struct table {
    struct object **objects;
    uint32_t size;
};

// One opening of a DRM node, however often its fd has been duplicated.
struct open_file {
    off_t id;
    enum kind node;
    struct table buffers;
    struct table syncobjs;
    struct open_file *next;
};

// paths.c
const char *redirect(int folder, const char *path, char *room);
bool path_of(int fd, char *room);

// files.c
struct tag tag_of(int fd);
int set_tag(int fd, struct tag tag);
int new_file(const char *name, enum kind kind, uint64_t pages);
int duplicate(int fd, bool closes_on_exec);
ino_t inode_of(int fd);
void *map_pages(void *at, size_t bytes, int protection, int flags, int fd, off_t offset);
void *refuse_mapping(int error);

// dmabuf.c
int udmabuf_ioctl(uint32_t request, void *argument);
int dmabuf_ioctl(uint32_t request, void *argument);
int sync_file_ioctl(int fd, uint32_t request, void *argument);
int new_sync_file(const char *name);

// drm.c. Only the first two take the lock themselves.
int drm_ioctl(int fd, enum kind node, uint32_t request, void *argument);
void *drm_mmap(void *at, size_t bytes, int protection, int flags, int fd, off_t offset);
void lock(void);
void unlock(void);
struct object *look_up(struct table *table, uint32_t handle);
int add_handle(struct table *table, int fd, uint32_t *handle);
int close_handle(struct table *table, uint32_t handle);
bool has_its_file(struct object *object);
void unref(struct object *object);

// syncobj.c
int syncobj_ioctl(struct table *syncobjs, unsigned number, void *argument);
void wake_waiters(struct timeline *timeline);
int64_t now(void);

#pragma GCC visibility pop
