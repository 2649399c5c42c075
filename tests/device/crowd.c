// Threads allocate, map and free on one opening of the device, while the main one keeps forking.
#include <assert.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

struct create { uint32_t height, width, bits, flags, handle, stride; uint64_t size; };
struct map { uint32_t handle, pad; uint64_t offset; };
struct prime { uint32_t handle, flags; int fd; };

static int card;

// What is written through the handle must be what is read through the dma-buf.
static void use_a_buffer(long mark) {
    struct create create = {8, 8, 32};
    assert(ioctl(card, _IOWR('d', 0xB2, create), &create) == 0);
    struct map map = {create.handle};
    assert(ioctl(card, _IOWR('d', 0xB3, map), &map) == 0);
    struct prime prime = {create.handle, O_CLOEXEC};
    assert(ioctl(card, _IOWR('d', 0x2D, prime), &prime) == 0);
    long *written = mmap(NULL, create.size, PROT_WRITE, MAP_SHARED, card, map.offset);
    long *read = mmap(NULL, create.size, PROT_READ, MAP_SHARED, prime.fd, 0);
    assert(written != MAP_FAILED && read != MAP_FAILED && *read == 0);
    *(volatile long *)written = mark;
    assert(*(volatile long *)read == mark);
    assert(ioctl(card, _IOWR('d', 0xB4, uint32_t), &create.handle) == 0);
    munmap(written, create.size);
    munmap(read, create.size);
    close(prime.fd);
}

static void *work(void *mark) {
    for (int round = 0; round < 1000; round++) use_a_buffer((long)mark);
    return NULL;
}

int main(void) {
    pthread_t threads[4];
    card = open("/dev/dri/card0", O_RDWR);
    for (long i = 0; i < 4; i++) pthread_create(&threads[i], NULL, work, (void *)(i + 1));
    for (int round = 0; round < FORKS; round++) {
        int status;
        if (fork() == 0) {
            alarm(20);  // A lock that came over held would hang it.
            use_a_buffer(-1);
            _exit(0);
        }
        assert(wait(&status) > 0 && status == 0);
    }
    for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL);
    puts("done");
}
