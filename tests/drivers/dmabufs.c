// Preloaded in front of Mesa's amdgpu drm-shim, which has no dma-bufs and no GPU to hang.
//
// An exported buffer is a memfd of the same size, which claims to be on the dma-buf filesystem.
// Its bytes are not the buffer's, so only allocating, importing and refusing mean anything.
// Once the file that GPU_RESET_FLAG names exists, every context is told of a reset.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <drm/amdgpu_drm.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#define NEXT(name) ((typeof(name) *)dlsym(RTLD_NEXT, #name))
#define MEMFD_NAME "pretend-dmabuf"
#define MOST_HANDLES 16384

int ioctl(int, unsigned long, ...);

static struct buffer {
    struct drm_amdgpu_gem_create_in request;
    bool shared;
    int memfd;
} buffers[MOST_HANDLES];

static bool is_pretend(int fd) {
    char link[32], target[64] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    return readlink(link, target, sizeof target - 1) > 0 && strstr(target, MEMFD_NAME);
}

static struct stat status_of(int fd) {
    struct stat status = {0};
    fstat(fd, &status);
    return status;
}

static int fail(int code) {
    errno = code;
    return -1;
}

static int create(int device, union drm_amdgpu_gem_create *call) {
    struct buffer made = {.request = call->in};
    if (NEXT(ioctl)(device, DRM_IOCTL_AMDGPU_GEM_CREATE, call)) return -1;
    if (call->out.handle >= MOST_HANDLES) return fail(ENOMEM);
    buffers[call->out.handle] = made;
    return 0;
}

static int export(struct drm_prime_handle *call) {
    struct buffer *buffer = &buffers[call->handle];
    if (!buffer->shared) {
        buffer->memfd = memfd_create(MEMFD_NAME, MFD_CLOEXEC);
        if (ftruncate(buffer->memfd, buffer->request.bo_size)) return -1;
        buffer->shared = true;
    }
    call->fd = fcntl(buffer->memfd, F_DUPFD_CLOEXEC, 0);
    return call->fd < 0 ? -1 : 0;
}

// As in the kernel, one file has one handle however often it is imported.
static int import(int device, struct drm_prime_handle *call) {
    if (!is_pretend(call->fd)) return fail(EINVAL);
    struct stat file = status_of(call->fd);
    for (call->handle = 0; call->handle < MOST_HANDLES; call->handle++) {
        struct buffer *known = &buffers[call->handle];
        if (known->shared && status_of(known->memfd).st_ino == file.st_ino) return 0;
    }
    union drm_amdgpu_gem_create new = {.in = {file.st_size, 4096, AMDGPU_GEM_DOMAIN_VRAM}};
    if (create(device, &new)) return -1;
    call->handle = new.out.handle;
    buffers[call->handle].shared = true;
    buffers[call->handle].memfd = fcntl(call->fd, F_DUPFD_CLOEXEC, 0);
    return 0;
}

static bool was_reset(void) {
    const char *flag = getenv("GPU_RESET_FLAG");
    return flag && access(flag, F_OK) == 0;
}

int ioctl(int fd, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    void *call = va_arg(arguments, void *);
    va_end(arguments);

    switch ((uint32_t)request) {
    case DRM_IOCTL_DROP_MASTER:
        return fail(EACCES);
    case DRM_IOCTL_GET_CAP: {
        struct drm_get_cap *cap = call;
        if (cap->capability == DRM_CAP_PRIME)
            cap->value = DRM_PRIME_CAP_IMPORT | DRM_PRIME_CAP_EXPORT;
        else if (cap->capability == DRM_CAP_ADDFB2_MODIFIERS)
            cap->value = 1;
        else
            break;
        return 0;
    }
    case DRM_IOCTL_AMDGPU_GEM_CREATE:
        return create(fd, call);
    case DRM_IOCTL_PRIME_HANDLE_TO_FD:
        return export(call);
    case DRM_IOCTL_PRIME_FD_TO_HANDLE:
        return import(fd, call);
    case DRM_IOCTL_GEM_CLOSE: {
        struct buffer *buffer = &buffers[((struct drm_gem_close *)call)->handle];
        if (buffer->shared) close(buffer->memfd);
        buffer->shared = false;
        break;
    }
    case DRM_IOCTL_AMDGPU_GEM_OP: {
        struct drm_amdgpu_gem_op *op = call;
        if (op->op != AMDGPU_GEM_OP_GET_GEM_CREATE_INFO) break;
        *(struct drm_amdgpu_gem_create_in *)(uintptr_t)op->value = buffers[op->handle].request;
        return 0;
    }
    case DRM_IOCTL_AMDGPU_CTX: {
        union drm_amdgpu_ctx *context = call;
        if (context->in.op != AMDGPU_CTX_OP_QUERY_STATE2) break;
        context->out.state.flags = was_reset() ? AMDGPU_CTX_QUERY2_FLAGS_RESET : 0;
        return 0;
    }
    case DRM_IOCTL_AMDGPU_CS:
        if (was_reset()) return fail(ECANCELED);
    }
    return NEXT(ioctl)(fd, request, call);
}

int fstatfs(int fd, struct statfs *status) {
    if (NEXT(fstatfs)(fd, status)) return -1;
    if (is_pretend(fd)) status->f_type = DMA_BUF_MAGIC;
    return 0;
}

// libdrm would look in sysfs. Mesa offers its bind only on a node that has a name.
char *drmGetRenderDeviceNameFromFd(int fd) {
    (void)fd;
    return strdup("/dev/dri/renderD128");
}
