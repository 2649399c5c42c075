// The requests of /dev/udmabuf, of a dma-buf and of a sync file.
//
// Only the CPU ever draws here, so there is no cache to flush, and every fence has signalled.
#include "device.h"

#include <linux/dma-buf.h>
#include <linux/sync_file.h>
#include <linux/udmabuf.h>

#define MOST_UDMABUF_BYTES (64 << 20)  // The kernel's default.

// Linux 6.0 brought these, so older headers lack them.
struct fence_request { uint32_t flags; int32_t fd; };
#define EXPORT_SYNC_FILE _IOWR(DMA_BUF_BASE, 2, struct fence_request)
#define IMPORT_SYNC_FILE _IOW(DMA_BUF_BASE, 3, struct fence_request)

static int check_memfd(const struct udmabuf_create *create) {
    struct stat status;
    if (create->offset % PAGE_BYTES || create->size % PAGE_BYTES) return -EINVAL;
    if (create->size == 0 || create->size > MOST_UDMABUF_BYTES) return -EINVAL;
    int seals = fcntl(create->memfd, F_GET_SEALS);
    if (seals < 0 || tag_of(create->memfd).kind != OTHER) return -EBADFD;
    if (!(seals & F_SEAL_SHRINK) || (seals & (F_SEAL_WRITE | F_SEAL_FUTURE_WRITE))) return -EINVAL;
    if (create->offset / PAGE_BYTES > MOST_PAGES || fstat(create->memfd, &status)) return -EINVAL;
    return create->offset + create->size > (uint64_t)status.st_size ? -EINVAL : 0;
}

int udmabuf_ioctl(uint32_t request, void *argument) {
    const struct udmabuf_create *create = argument;
    if (request != UDMABUF_CREATE) return -ENOTTY;
    int error = check_memfd(create);
    if (error) return error;

    // Unlike dup, this gives the same memory a position of its own.
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%u", create->memfd);
    int fd = open(path, O_RDWR | (create->flags & UDMABUF_FLAGS_CLOEXEC ? O_CLOEXEC : 0));
    if (fd < 0) return -errno;
    struct tag tag = {
        .kind = DMABUF,
        .first_page = create->offset / PAGE_BYTES,
        .pages = create->size / PAGE_BYTES,
    };
    error = set_tag(fd, tag);
    if (error) close(fd);
    return error ?: fd;
}

// Returns the fd of a sync file that has signalled just now.
int new_sync_file(const char *name) {
    struct sync_fence_info fence = {.driver_name = "wlplanes", .status = 1, .timestamp_ns = now()};
    snprintf(fence.obj_name, sizeof fence.obj_name, "%s", name);
    int fd = new_file("virtual-sync-file", SYNC_FILE, 1);
    if (fd >= 0 && pwrite(fd, &fence, sizeof fence, 0) < 0) {
        close(fd);
        return -ENOMEM;
    }
    return fd;
}

// A request must say whether it is to read, to write or both, and may say no more than `allowed`.
static bool is_valid_access(uint64_t flags, uint64_t allowed) {
    return (flags & DMA_BUF_SYNC_RW) && !(flags & ~allowed);
}

int dmabuf_ioctl(uint32_t request, void *argument) {
    const struct dma_buf_sync *sync = argument;
    struct fence_request *fence = argument;
    switch (request) {
    case DMA_BUF_IOCTL_SYNC:
        return is_valid_access(sync->flags, DMA_BUF_SYNC_VALID_FLAGS_MASK) ? 0 : -EINVAL;
    case EXPORT_SYNC_FILE:
        if (!is_valid_access(fence->flags, DMA_BUF_SYNC_RW)) return -EINVAL;
        fence->fd = new_sync_file("stub");
        return fence->fd < 0 ? fence->fd : 0;
    case IMPORT_SYNC_FILE:
        if (!is_valid_access(fence->flags, DMA_BUF_SYNC_RW)) return -EINVAL;
        return tag_of(fence->fd).kind == SYNC_FILE ? 0 : -EINVAL;
    case DMA_BUF_SET_NAME_A:
    case DMA_BUF_SET_NAME_B:
        return 0;
    default:
        return -ENOTTY;
    }
}

static int describe_sync_file(int fd, struct sync_file_info *info) {
    struct sync_fence_info fence;
    if (info->flags || info->pad) return -EINVAL;
    if (pread(fd, &fence, sizeof fence, 0) < 0) return -errno;
    if (info->num_fences) memcpy((void *)info->sync_fence_info, &fence, sizeof fence);
    memcpy(info->name, fence.obj_name, sizeof info->name);
    info->num_fences = 1;
    info->status = fence.status;
    return 0;
}

static int merge_sync_files(struct sync_merge_data *merge) {
    if (merge->flags || merge->pad) return -EINVAL;
    if (tag_of(merge->fd2).kind != SYNC_FILE) return -ENOENT;
    merge->name[sizeof merge->name - 1] = '\0';
    merge->fence = new_sync_file(merge->name);
    return merge->fence < 0 ? merge->fence : 0;
}

int sync_file_ioctl(int fd, uint32_t request, void *argument) {
    if (request == SYNC_IOC_FILE_INFO) return describe_sync_file(fd, argument);
    if (request == SYNC_IOC_MERGE) return merge_sync_files(argument);
    return -ENOTTY;
}
