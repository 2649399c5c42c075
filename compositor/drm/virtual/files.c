// Recognises the device's fds, and answers for them. Any other fd goes on to libc as it came.
//
// Sandboxes kill a process for a call that they do not expect. So of a file that may be anyone's,
// nothing is asked but its status and its position.
#include "device.h"

#include <linux/magic.h>
#include <stdarg.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>

#define TAG_MAGIC 0x5A7  // It makes a position of exabytes, at which no real file stands.
#define GOLDEN_RATIO 0x9E3779B97F4A7C15  // A number times this has its bits spread widely.
#define DRM_MAJOR 226
#define MISC_MAJOR 10

union position {
    off_t offset;
    struct tag tag;
};

static struct node {
    const char *path;
    enum kind kind;
    unsigned major, minor;
    struct stat stand_in;  // The plain file that its path leads to.
} nodes[] = {
    {.path = "/dev/dri/renderD128", .kind = RENDER_NODE, .major = DRM_MAJOR, .minor = 128},
    {.path = "/dev/dri/card0", .kind = CARD_NODE, .major = DRM_MAJOR, .minor = 0},
    {.path = "/dev/udmabuf", .kind = UDMABUF_NODE, .major = MISC_MAJOR, .minor = 125},
};

USES_NEXT(fstat)
USES_NEXT(fstatat)
USES_NEXT(statx)
USES_NEXT(fstatfs)
USES_NEXT(lseek)
USES_NEXT(mmap)
USES_NEXT(ioctl)

// Another library's constructor may open a node before ours has run, so this can be called early.
__attribute__((constructor)) static void find_nodes(void) {
    static bool has_looked;
    if (has_looked) return;
    has_looked = true;
    int saved_errno = errno;
    for (size_t i = 0; i < COUNT(nodes); i++)
        NEXT(fstatat)(AT_FDCWD, REDIRECTED(AT_FDCWD, nodes[i].path), &nodes[i].stand_in, 0);
    errno = saved_errno;
}

// AddressSanitizer will not start behind a preloaded library unless it is told to.
const char *__asan_default_options(void) { return "verify_asan_link_order=0"; }

static const struct node *node_of(const struct stat *status) {
    find_nodes();
    for (size_t i = 0; i < COUNT(nodes); i++) {
        const struct stat *ours = &nodes[i].stand_in;
        bool is_same = ours->st_ino == status->st_ino && ours->st_dev == status->st_dev;
        if (is_same && ours->st_ino) return &nodes[i];
    }
    return NULL;
}

// Any process can forge a tag, so one counts only if its pages are there to stay.
static bool is_sound(int fd, const struct stat *status, struct tag tag) {
    int seals = fcntl(fd, F_GET_SEALS);
    uint64_t end = ((uint64_t)tag.first_page + tag.pages) * PAGE_BYTES;
    bool is_sealed = seals >= 0 && (seals & F_SEAL_SHRINK);
    return is_sealed && tag.kind >= DMABUF && tag.pages && end <= (uint64_t)status->st_size;
}

static struct tag memfds_tag(int fd, const struct stat *status) {
    bool may_be_a_memfd = S_ISREG(status->st_mode) && major(status->st_dev) == 0;
    if (fd < 0 || !may_be_a_memfd) return (struct tag){};
    int saved_errno = errno;
    union position position = {.offset = NEXT(lseek)(fd, 0, SEEK_CUR)};
    bool is_ours = position.tag.magic == TAG_MAGIC && is_sound(fd, status, position.tag);
    errno = saved_errno;
    return is_ours ? position.tag : (struct tag){};
}

struct tag tag_of(int fd) {
    struct stat status;
    int saved_errno = errno;
    bool is_open = fd >= 0 && NEXT(fstat)(fd, &status) == 0;
    errno = saved_errno;
    if (!is_open) return (struct tag){};
    const struct node *node = node_of(&status);
    return node ? (struct tag){.kind = node->kind} : memfds_tag(fd, &status);
}

int set_tag(int fd, struct tag tag) {
    tag.magic = TAG_MAGIC;
    union position position = {.tag = tag};
    return NEXT(lseek)(fd, position.offset, SEEK_SET) < 0 ? -errno : 0;
}

// Returns the fd of a new memfd of ours.
int new_file(const char *name, enum kind kind, uint64_t pages) {
    int fd = memfd_create(name, MFD_CLOEXEC | MFD_ALLOW_SEALING);
    if (fd < 0) return -errno;
    if (ftruncate(fd, pages * PAGE_BYTES) ||
        fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) ||
        set_tag(fd, (struct tag){.kind = kind, .pages = pages})) {
        int error = errno;
        close(fd);
        return -error;
    }
    return fd;
}

int duplicate(int fd, bool closes_on_exec) {
    int copy = fcntl(fd, closes_on_exec ? F_DUPFD_CLOEXEC : F_DUPFD, 0);
    return copy < 0 ? -errno : copy;
}

// Status

// `fd` is negative if the file was named by a path.
static void disguise(int fd, struct stat *status) {
    const struct node *node = node_of(status);
    if (node) {
        status->st_mode = S_IFCHR | 0666;
        status->st_rdev = makedev(node->major, node->minor);
        return;
    }
    struct tag tag = memfds_tag(fd, status);
    if (tag.kind == OTHER) return;
    status->st_mode = 0600;  // The kernel gives such files no type.
    status->st_size = tag.kind == DMABUF ? tag.pages * PAGE_BYTES : 0;
    // Programs tell dma-bufs apart by inode, and two may be parts of one memfd.
    uint64_t part = (uint64_t)tag.first_page * MOST_PAGES + tag.pages;
    status->st_ino ^= part * GOLDEN_RATIO;
}

static int fd_if_pathless(int folder, const char *path) { return path && *path ? -1 : folder; }

int fstat(int fd, struct stat *status) {
    if (NEXT(fstat)(fd, status)) return -1;
    disguise(fd, status);
    return 0;
}

ino_t inode_of(int fd) {
    struct stat status;
    return fstat(fd, &status) ? 0 : status.st_ino;
}

int fstatat(int folder, const char *path, struct stat *status, int flags) {
    if (NEXT(fstatat)(folder, REDIRECTED(folder, path), status, flags)) return -1;
    disguise(fd_if_pathless(folder, path), status);
    return 0;
}

int stat(const char *path, struct stat *status) { return fstatat(AT_FDCWD, path, status, 0); }

int lstat(const char *path, struct stat *status) {
    return fstatat(AT_FDCWD, path, status, AT_SYMLINK_NOFOLLOW);
}

int statx(int folder, const char *path, int flags, unsigned mask, struct statx *wide) {
    if (NEXT(statx)(folder, REDIRECTED(folder, path), flags, mask, wide)) return -1;
    struct stat status = {
        .st_dev = makedev(wide->stx_dev_major, wide->stx_dev_minor),
        .st_rdev = makedev(wide->stx_rdev_major, wide->stx_rdev_minor),
        .st_ino = wide->stx_ino,
        .st_mode = wide->stx_mode,
        .st_size = wide->stx_size,
    };
    disguise(fd_if_pathless(folder, path), &status);
    wide->stx_rdev_major = major(status.st_rdev);
    wide->stx_rdev_minor = minor(status.st_rdev);
    wide->stx_ino = status.st_ino;
    wide->stx_mode = status.st_mode;
    wide->stx_size = status.st_size;
    return 0;
}

// What was built for a glibc before 2.33 calls these, as wheels and conda's packages do.
int __fxstat(int version, int fd, struct stat *status) { return fstat(fd, status); }
int __xstat(int version, const char *path, struct stat *status) { return stat(path, status); }
int __lxstat(int version, const char *path, struct stat *status) { return lstat(path, status); }
int __fxstatat(int version, int folder, const char *path, struct stat *status, int flags) {
    return fstatat(folder, path, status, flags);
}

int fstatfs(int fd, struct statfs *status) {
    if (NEXT(fstatfs)(fd, status)) return -1;
    if (tag_of(fd).kind == DMABUF) status->f_type = DMA_BUF_MAGIC;
    return 0;
}

ALIAS(fstat64, fstat);
ALIAS(fstatat64, fstatat);
ALIAS(stat64, stat);
ALIAS(lstat64, lstat);
ALIAS(__fxstat64, __fxstat);
ALIAS(__xstat64, __xstat);
ALIAS(__lxstat64, __lxstat);
ALIAS(__fxstatat64, __fxstatat);
ALIAS(fstatfs64, fstatfs);

// Seeking, mapping and requests

// Turns the kernel's way to fail into libc's.
static long as_libc(long result) {
    if (result >= 0) return result;
    errno = -result;
    return -1;
}

// None of our files has a position that a program can move, so their tags are safe.
off_t lseek(int fd, off_t offset, int whence) {
    struct tag tag = tag_of(fd);
    switch (tag.kind) {
    case OTHER:
        return NEXT(lseek)(fd, offset, whence);
    case RENDER_NODE:
    case CARD_NODE:
        return 0;
    case DMABUF:  // It can only be asked for its size.
        if (offset == 0 && whence == SEEK_END) return tag.pages * PAGE_BYTES;
        return as_libc(offset == 0 && whence == SEEK_SET ? 0 : -EINVAL);
    default:
        return as_libc(-ESPIPE);
    }
}
ALIAS(lseek64, lseek);

void *refuse_mapping(int error) {
    errno = error;
    return MAP_FAILED;
}

// Maps a memfd of ours. `offset` counts from its first page.
void *map_pages(void *at, size_t bytes, int protection, int flags, int fd, off_t offset) {
    struct tag tag = tag_of(fd);
    uint64_t size = tag.pages * PAGE_BYTES;
    if ((uint64_t)offset > size || bytes > size - offset) return refuse_mapping(EINVAL);
    if (!(flags & MAP_SHARED)) return refuse_mapping(EINVAL);
    return NEXT(mmap)(at, bytes, protection, flags, fd, tag.first_page * PAGE_BYTES + offset);
}

void *mmap(void *at, size_t bytes, int protection, int flags, int fd, off_t offset) {
    struct tag tag = tag_of(flags & MAP_ANONYMOUS ? -1 : fd);
    switch (tag.kind) {
    case OTHER:
        return NEXT(mmap)(at, bytes, protection, flags, fd, offset);
    case RENDER_NODE:
    case CARD_NODE:
        return drm_mmap(at, bytes, protection, flags, fd, offset);
    case DMABUF:
        if (tag.is_read_only && (protection & PROT_WRITE)) return refuse_mapping(EACCES);
        return map_pages(at, bytes, protection, flags, fd, offset);
    default:
        return refuse_mapping(ENODEV);
    }
}
ALIAS(mmap64, mmap);

int ioctl(int fd, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    va_end(rest);

    // A request's type is a letter, which names the driver that it is meant for.
    char type = _IOC_TYPE(request);
    enum kind kind = type && strchr("dub>", type) ? tag_of(fd).kind : OTHER;
    if (kind != OTHER && _IOC_SIZE(request) && !argument) return as_libc(-EFAULT);
    if (type == 'd' && (kind == RENDER_NODE || kind == CARD_NODE))
        return as_libc(drm_ioctl(fd, kind, request, argument));
    if (kind == UDMABUF_NODE) return as_libc(udmabuf_ioctl(request, argument));
    if (kind == DMABUF) return as_libc(dmabuf_ioctl(request, argument));
    if (kind == SYNC_FILE) return as_libc(sync_file_ioctl(fd, request, argument));
    return NEXT(ioctl)(fd, request, argument);
}
