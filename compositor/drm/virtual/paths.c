// Leads the device's paths into the folder of this library, where plain files stand for its nodes
// and its part of sysfs. A real device has the same paths, and so is hidden.
#include "device.h"

#include <dirent.h>
#include <glob.h>
#include <stdarg.h>
#include <sys/xattr.h>

static const char *const OUR_PATHS[] = {
    "/dev/dri",
    "/dev/udmabuf",
    "/sys/class/drm",
    "/sys/dev/char/226:",  // Any minor number may follow.
    "/sys/devices/platform/wlplanes-drm",
};

static char root[PATH_BYTES];

// Another library's constructor may open a node before ours has run, so this can be called early.
__attribute__((constructor)) static void find_root(void) {
    Dl_info library;
    if (root[0] || !dladdr(root, &library)) return;
    int length = strrchr(library.dli_fname, '/') - library.dli_fname;
    snprintf(root, sizeof root, "%.*s", length, library.dli_fname);
}

// Whether `path` is `start`, or lies under it.
static bool begins_with(const char *path, const char *start) {
    size_t length = strlen(start);
    if (strncmp(path, start, length) != 0) return false;
    return path[length] == '\0' || path[length] == '/' || start[length - 1] == ':';
}

// Whether a relative path leads from the open `folder` into one of ours. libudev walks like that,
// one name at a time.
static bool enters(int folder, const char *path, const char *ours, char *room) {
    const char *last_slash = strrchr(ours, '/');
    if (!begins_with(path, last_slash + 1) || !path_of(folder, room)) return false;
    size_t length = last_slash - ours;
    return strlen(room) == length && strncmp(room, ours, length) == 0;
}

static const char *under_root(const char *folder, int length, const char *path, char *room) {
    find_root();
    int needed = snprintf(room, PATH_BYTES, "%s%.*s%s", root, length, folder, path);
    return needed < PATH_BYTES ? room : "";  // No file has the empty name.
}

// The path to use in place of `path`. It is made in `room`, if it is another.
const char *redirect(int folder, const char *path, char *room) {
    if (!path) return path;
    for (size_t i = 0; i < COUNT(OUR_PATHS); i++) {
        const char *ours = OUR_PATHS[i];
        if (begins_with(path, ours)) return under_root("", 0, path, room);
        if (enters(folder, path, ours, room))
            return under_root(ours, strrchr(ours, '/') + 1 - ours, path, room);
    }
    return path;
}

// Defines a function that differs from libc's only in where it looks.
#define REDIRECTS(result, name, parameters, ...) \
    USES_NEXT(name)                              \
    result name parameters { return NEXT(name)(__VA_ARGS__); }
#define PATH REDIRECTED(AT_FDCWD, path)
#define PATH_AT folder, REDIRECTED(folder, path)

typedef int filter(const struct dirent *);
typedef int order(const struct dirent **, const struct dirent **);

REDIRECTS(DIR *, opendir, (const char *path), PATH)
REDIRECTS(int, scandir, (const char *path, struct dirent ***list, filter *keep, order *compare),
          PATH, list, keep, compare)
REDIRECTS(int, access, (const char *path, int mode), PATH, mode)
REDIRECTS(int, euidaccess, (const char *path, int mode), PATH, mode)
REDIRECTS(int, faccessat, (int folder, const char *path, int mode, int flags), PATH_AT, mode, flags)
REDIRECTS(ssize_t, readlink, (const char *path, char *to, size_t size), PATH, to, size)
REDIRECTS(ssize_t, readlinkat, (int folder, const char *path, char *to, size_t size),
          PATH_AT, to, size)
// `ls -l` complains without these.
REDIRECTS(ssize_t, getxattr, (const char *path, const char *name, void *to, size_t size),
          PATH, name, to, size)
REDIRECTS(ssize_t, lgetxattr, (const char *path, const char *name, void *to, size_t size),
          PATH, name, to, size)
REDIRECTS(ssize_t, llistxattr, (const char *path, char *to, size_t size), PATH, to, size)
ALIAS(scandir64, scandir);
ALIAS(eaccess, euidaccess);

// The kernel's name for an open file, or for the working directory.
bool path_of(int fd, char *room) {
    char link[32] = "/proc/self/cwd";
    if (fd != AT_FDCWD) snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    int saved_errno = errno;
    ssize_t length = NEXT(readlink)(link, room, PATH_BYTES - 1);
    errno = saved_errno;
    if (length < 0) return false;
    room[length] = '\0';
    return true;
}

static char *without_root(char *path) {
    if (path && begins_with(path, root)) {
        const char *rest = path + strlen(root);
        memmove(path, rest, strlen(rest) + 1);
    }
    return path;
}

USES_NEXT(canonicalize_file_name)
char *canonicalize_file_name(const char *path) {
    const char *redirected = PATH;
    char *found = NEXT(canonicalize_file_name)(redirected);
    return redirected == path ? found : without_root(found);
}

USES_NEXT(realpath)
char *realpath(const char *path, char *to) {
    // Before glibc 2.36, the next realpath is an old one that cannot allocate.
    if (!to) return canonicalize_file_name(path);
    const char *redirected = PATH;
    char *found = NEXT(realpath)(redirected, to);
    return redirected == path ? found : without_root(found);
}

// libc's own calls do not come to us, but glob can be told which functions to use.
USES_NEXT(glob)
int glob(const char *path, int flags, int (*on_error)(const char *, int), glob_t *found) {
    if (PATH != path && !(flags & GLOB_ALTDIRFUNC)) {
        flags |= GLOB_ALTDIRFUNC;
        found->gl_opendir = (void *)opendir;
        found->gl_readdir = (void *)readdir;
        found->gl_closedir = (void *)closedir;
        found->gl_stat = stat;
        found->gl_lstat = lstat;
    }
    return NEXT(glob)(path, flags, on_error, found);
}
ALIAS(glob64, glob);

// Opening. Later runs use the same folder, so nothing in it is ever opened for writing.

USES_NEXT(fopen)
FILE *fopen(const char *path, const char *mode) {
    const char *redirected = PATH;
    return NEXT(fopen)(redirected, redirected == path ? mode : "re");
}
ALIAS(fopen64, fopen);

USES_NEXT(openat)
static int open_in(int folder, const char *path, int flags, mode_t mode) {
    const char *redirected = REDIRECTED(folder, path);
    if (redirected != path) flags &= ~(O_ACCMODE | O_CREAT | O_EXCL | O_TRUNC);
    return NEXT(openat)(folder, redirected, flags, mode);
}

// A mode follows the flags only if they make a file.
static mode_t mode_among(int flags, va_list rest) {
    bool makes_a_file = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE;
    return makes_a_file ? va_arg(rest, mode_t) : 0;
}

USES_NEXT(open)
int open(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    mode_t mode = mode_among(flags, rest);
    va_end(rest);
    return PATH == path ? NEXT(open)(path, flags, mode) : open_in(AT_FDCWD, path, flags, mode);
}
ALIAS(open64, open);

int openat(int folder, const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    mode_t mode = mode_among(flags, rest);
    va_end(rest);
    return open_in(folder, path, flags, mode);
}
ALIAS(openat64, openat);

// A program that was built with _FORTIFY_SOURCE calls these instead. No header declares them here.

int __open_2(const char *path, int flags) { return open(path, flags, 0); }
int __openat_2(int folder, const char *path, int flags) { return open_in(folder, path, flags, 0); }
ALIAS(__open64_2, __open_2);
ALIAS(__openat64_2, __openat_2);

ssize_t __readlink_chk(const char *, char *, size_t, size_t);
ssize_t __readlinkat_chk(int, const char *, char *, size_t, size_t);
char *__realpath_chk(const char *, char *, size_t);

REDIRECTS(ssize_t, __readlink_chk, (const char *path, char *to, size_t size, size_t most),
          PATH, to, size, most)
REDIRECTS(ssize_t, __readlinkat_chk,
          (int folder, const char *path, char *to, size_t size, size_t most),
          PATH_AT, to, size, most)

USES_NEXT(__realpath_chk)
char *__realpath_chk(const char *path, char *to, size_t most) {
    return PATH == path ? NEXT(__realpath_chk)(path, to, most) : realpath(path, to);
}
