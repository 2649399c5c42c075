// The requests of a DRM node: what it is, its handles, dumb buffers and PRIME.
//
// A handle is a number by which one opening of the node knows a buffer. PRIME turns a handle into a
// dma-buf, which can be sent to another process, and a dma-buf into a handle.
#include "device.h"

#include <pthread.h>
#include <sys/param.h>

// Not every system's kernel headers have drm.h, so what is needed of it is declared here.
enum {
    VERSION = 0x00,
    GET_MAGIC = 0x02,
    GEM_CLOSE = 0x09,
    GET_CAP = 0x0C,
    SET_CLIENT_CAP = 0x0D,
    AUTH_MAGIC = 0x11,
    SET_MASTER = 0x1E,
    DROP_MASTER = 0x1F,
    PRIME_HANDLE_TO_FD = 0x2D,
    PRIME_FD_TO_HANDLE = 0x2E,
    GET_RESOURCES = 0xA0,
    CREATE_DUMB = 0xB2,
    MAP_DUMB = 0xB3,
    DESTROY_DUMB = 0xB4,
};
enum {
    CAP_DUMB_BUFFER = 0x01,
    CAP_PRIME = 0x05,
    CAP_TIMESTAMP_MONOTONIC = 0x06,
    CAP_SYNCOBJ = 0x13,
    CAP_SYNCOBJ_TIMELINE = 0x14,
};
struct text { size_t length; char *room; };
struct version { int major, minor, patch; struct text name, date, description; };
struct capability { uint64_t which, value; };
struct create_dumb { uint32_t height, width, bits, flags, handle, stride; uint64_t size; };
struct map_dumb { uint32_t handle, pad; uint64_t offset; };
struct prime { uint32_t handle, flags; int32_t fd; };

#define MAGIC 1  // By this number a client asks the card's master to vouch for it.
#define HANDLE_SHIFT 32  // The offset at which a buffer is mapped is its handle, shifted so far.
#define MOST_IDS (1ull << 40)  // Of open files. An id is a position, and ext4 has none past 2^44.

USES_NEXT(lseek)

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static _Thread_local int cancel_state;
static struct open_file *open_files;

// A thread that was cancelled under the lock would never give it up.
void lock(void) {
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    pthread_mutex_lock(&mutex);
}

void unlock(void) {
    pthread_mutex_unlock(&mutex);
    pthread_setcancelstate(cancel_state, NULL);
}

__attribute__((constructor)) static void start(void) {
    pthread_atfork(lock, unlock, unlock);  // No child may inherit a table that is half changed.
}

// Handles

struct object *look_up(struct table *table, uint32_t handle) {
    return handle >= 1 && handle <= table->size ? table->objects[handle - 1] : NULL;
}

static bool grow(struct table *table) {
    struct object **objects = reallocarray(table->objects, table->size + 1, sizeof *objects);
    if (!objects) return false;
    objects[table->size++] = NULL;
    table->objects = objects;
    return true;
}

// Gives `fd` the lowest free handle, and takes it over. An error in its place is passed on.
int add_handle(struct table *table, int fd, uint32_t *handle) {
    if (fd < 0) return fd;
    uint32_t lowest = 1;
    while (look_up(table, lowest)) lowest++;
    bool has_room = lowest <= table->size || grow(table);
    struct object *object = has_room ? malloc(sizeof *object) : NULL;
    if (!object) {
        close(fd);
        return -ENOMEM;
    }
    *object = (struct object){.fd = fd, .inode = inode_of(fd), .refs = 1};
    table->objects[lowest - 1] = object;
    *handle = lowest;
    return 0;
}

// A program may close all its fds, as a daemon does, and then reuse their numbers.
bool has_its_file(struct object *object) { return inode_of(object->fd) == object->inode; }

void unref(struct object *object) {
    if (--object->refs) return;
    if (has_its_file(object)) close(object->fd);
    if (object->timeline) munmap(object->timeline, PAGE_BYTES);
    free(object);
}

int close_handle(struct table *table, uint32_t handle) {
    struct object *object = look_up(table, handle);
    if (!object) return -EINVAL;
    table->objects[handle - 1] = NULL;
    object->is_closed = true;
    if (object->timeline && object->refs > 1) wake_waiters(object->timeline);
    unref(object);
    return 0;
}

static void close_table(struct table *table) {
    for (uint32_t handle = 1; handle <= table->size; handle++) close_handle(table, handle);
    free(table->objects);
}

// Open files
//
// Each has an id, which it keeps as its position, and it locks that byte of the node's stand-in.
// The kernel drops such a lock with the file's last fd. So we can tell that one has gone, without
// having to watch every call that closes an fd.

static struct flock byte_lock(short type, off_t id) {
    return (struct flock){.l_type = type, .l_start = id, .l_len = 1};
}

// Frees the handles of the node's other open files that have gone.
static void sweep(int fd, enum kind node) {
    struct open_file **link = &open_files;
    while (*link) {
        struct open_file *file = *link;
        struct flock held = byte_lock(F_WRLCK, file->id);
        if (file->node == node && fcntl(fd, F_OFD_GETLK, &held) == 0 && held.l_type == F_UNLCK) {
            *link = file->next;
            close_table(&file->buffers);
            close_table(&file->syncobjs);
            free(file);
        } else {
            link = &file->next;
        }
    }
}

static off_t give_id(int fd) {
    uint64_t random;
    if (getentropy(&random, sizeof random)) return -1;
    off_t id = 1 + random % MOST_IDS;
    struct flock held = byte_lock(F_RDLCK, id);
    fcntl(fd, F_OFD_SETLK, &held);
    return NEXT(lseek)(fd, id, SEEK_SET);
}

static struct open_file *open_file_of(int fd, enum kind node) {
    off_t id = NEXT(lseek)(fd, 0, SEEK_CUR);
    if (id == 0) id = give_id(fd);
    if (id < 0) return NULL;
    for (struct open_file *file = open_files; file; file = file->next)
        if (file->id == id) return file;
    sweep(fd, node);
    struct open_file *file = malloc(sizeof *file);
    if (!file) return NULL;
    *file = (struct open_file){.id = id, .node = node, .next = open_files};
    open_files = file;
    return file;
}

// What the device is

static void tell(struct text *text, const char *words) {
    if (text->room) memcpy(text->room, words, MIN(text->length, strlen(words)));
    text->length = strlen(words);
}

static int get_version(struct version *version) {
    version->major = 1;
    version->minor = 0;
    version->patch = 0;
    tell(&version->name, "kms_swrast");  // Mesa loads the driver of this name: its software one.
    tell(&version->date, "0");
    tell(&version->description, "the virtual device of wlplanes");
    return 0;
}

static int get_capability(struct capability *capability) {
    switch (capability->which) {
    case CAP_PRIME:
        capability->value = 3;  // Both import and export.
        return 0;
    case CAP_DUMB_BUFFER:
    case CAP_TIMESTAMP_MONOTONIC:
    case CAP_SYNCOBJ:
    case CAP_SYNCOBJ_TIMELINE:
        capability->value = 1;
        return 0;
    default:
        return -EOPNOTSUPP;  // The rest are about displays, and it has none.
    }
}

// Buffers

static uint64_t stride_align(void) {
    const char *chosen = getenv("WLPLANES_STRIDE_ALIGN");
    return chosen && atoi(chosen) > 0 ? atoi(chosen) : 1;
}

static int create_dumb(struct table *buffers, struct create_dumb *create) {
    if (!create->width || !create->height || !create->bits) return -EINVAL;
    uint64_t row_bytes = create->width * howmany((uint64_t)create->bits, 8);
    uint64_t align = stride_align();
    uint64_t stride = roundup(row_bytes, align);
    if (stride > UINT32_MAX || stride * create->height > UINT32_MAX) return -EINVAL;
    uint64_t pages = howmany(stride * create->height, PAGE_BYTES);
    create->stride = stride;
    create->size = pages * PAGE_BYTES;
    return add_handle(buffers, new_file("virtual-dma-buf", DMABUF, pages), &create->handle);
}

static int map_dumb(struct table *buffers, struct map_dumb *map) {
    if (!look_up(buffers, map->handle)) return -ENOENT;
    map->offset = (uint64_t)map->handle << HANDLE_SHIFT;
    return 0;
}

static struct object *buffer_at(int fd, off_t offset) {
    struct open_file *file = open_file_of(fd, tag_of(fd).kind);
    if (!file || offset % (1ll << HANDLE_SHIFT)) return NULL;
    struct object *buffer = look_up(&file->buffers, offset >> HANDLE_SHIFT);
    return buffer && has_its_file(buffer) ? buffer : NULL;
}

void *drm_mmap(void *at, size_t bytes, int protection, int flags, int fd, off_t offset) {
    lock();
    struct object *buffer = buffer_at(fd, offset);
    void *mapping =
        buffer ? map_pages(at, bytes, protection, flags, buffer->fd, 0) : refuse_mapping(EINVAL);
    unlock();
    return mapping;
}

static int export_buffer(struct table *buffers, struct prime *prime) {
    if (prime->flags & ~(O_CLOEXEC | O_RDWR)) return -EINVAL;
    struct object *buffer = look_up(buffers, prime->handle);
    if (!buffer) return -ENOENT;
    if (!has_its_file(buffer)) return -EBADF;
    // A buffer has one dma-buf, so the first export decides whether that can be written.
    if (!buffer->is_exported) {
        struct tag tag = tag_of(buffer->fd);
        tag.is_read_only = !(prime->flags & O_RDWR);
        set_tag(buffer->fd, tag);
        buffer->is_exported = true;
    }
    prime->fd = duplicate(buffer->fd, prime->flags & O_CLOEXEC);
    return prime->fd < 0 ? prime->fd : 0;
}

// A dma-buf has one handle, however often it is imported.
static int import_buffer(struct table *buffers, struct prime *prime) {
    ino_t inode = inode_of(prime->fd);
    if (!inode) return -EBADF;
    if (tag_of(prime->fd).kind != DMABUF) return -EINVAL;
    for (uint32_t handle = 1; handle <= buffers->size; handle++) {
        struct object *known = look_up(buffers, handle);
        if (known && known->inode == inode) {
            prime->handle = handle;
            return 0;
        }
    }
    int error = add_handle(buffers, duplicate(prime->fd, true), &prime->handle);
    if (!error) look_up(buffers, prime->handle)->is_exported = true;
    return error;
}

// Requests

// A render node may not ask these. The kernel's may not make dumb buffers either, but a client
// opens only the render node, and Mesa's software driver has no other memory.
static int card_ioctl(unsigned number, uint32_t *magic) {
    switch (number) {
    case GET_MAGIC:
        *magic = MAGIC;
        return 0;
    case AUTH_MAGIC:
        return *magic == MAGIC ? 0 : -EINVAL;
    case SET_MASTER:
    case DROP_MASTER:
        return 0;
    default:
        return -EOPNOTSUPP;
    }
}

static int dispatch(struct open_file *file, unsigned number, void *argument) {
    switch (number) {
    case VERSION:
        return get_version(argument);
    case GET_CAP:
        return get_capability(argument);
    case CREATE_DUMB:
        return create_dumb(&file->buffers, argument);
    case MAP_DUMB:
        return map_dumb(&file->buffers, argument);
    case DESTROY_DUMB:
    case GEM_CLOSE:
        return close_handle(&file->buffers, *(uint32_t *)argument);
    case PRIME_HANDLE_TO_FD:
        return export_buffer(&file->buffers, argument);
    case PRIME_FD_TO_HANDLE:
        return import_buffer(&file->buffers, argument);
    case GET_MAGIC:
    case AUTH_MAGIC:
    case SET_MASTER:
    case DROP_MASTER:
    case SET_CLIENT_CAP:
    case GET_RESOURCES:
        return file->node == CARD_NODE ? card_ioctl(number, argument) : -EACCES;
    default:
        return syncobj_ioctl(&file->syncobjs, number, argument);
    }
}

// Structs grow from one kernel to the next. So a request is known by its number alone, and works on
// a copy of its struct that is filled up with zeros.
int drm_ioctl(int fd, enum kind node, uint32_t request, void *argument) {
    uint64_t copy[16] = {};
    size_t size = MIN(_IOC_SIZE(request), sizeof copy);
    if (_IOC_DIR(request) & _IOC_WRITE) memcpy(copy, argument, size);
    lock();
    struct open_file *file = open_file_of(fd, node);
    int result = file ? dispatch(file, _IOC_NR(request), copy) : -EBADF;
    unlock();
    if (_IOC_DIR(request) & _IOC_READ) memcpy(argument, copy, size);
    return result;
}
