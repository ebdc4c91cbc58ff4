/* A stand-in for a Raspberry Pi, preloaded below the real drivers and the real rpi_ws281x.
 *
 * Every path of the board is sent into the folder $STAND_IN_ROOT, so the real /dev/mem is never opened. A device is
 * there while its file is, and what it sends is appended to that file as `struct record` and the bytes. Writes to a
 * device wait while a file of its name plus ".hold" exists.
 *
 * Each device begins as an earlier program might have left it, and keeps its settings from one open to the next.
 */
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))
#define MAX_FILES 4096

struct record {
    uint64_t start_ns, end_ns;
    uint32_t settings[3], length;
};

enum kind { OTHER, SPI, PIO, MAILBOX, MEMORY, DISK };

static struct device {
    enum kind kind;
    char *path;
    struct settings *kept;
    size_t position;
} devices[MAX_FILES];

static struct settings {
    char *path;
    uint32_t hz, mode, bits, brightness;
    uint8_t *picture;
    size_t picture_size, written;
} settings[MAX_FILES];

static const char *root;

__attribute__((constructor)) static void find_root(void) {
    if (!(root = getenv("STAND_IN_ROOT")))
        abort();
}

const char *stand_in_root(void) { return root; }

static int starts(const char *path, const char *prefix) { return !strncmp(path, prefix, strlen(prefix)); }

static const char *moved(const char *path, char *buffer) {
    static const char *const prefixes[] = {"/dev/spidev",   "/dev/leds",         "/dev/mem",           "/dev/gpiomem",
                                           "/dev/vcio",     "/proc/cpuinfo",     "/proc/device-tree",  "/sys/module/spidev",
                                           "/mnt/stand-in", "/boot/firmware",    NULL};
    for (const char *const *prefix = prefixes; *prefix; prefix++)
        if (starts(path, *prefix)) {
            snprintf(buffer, PATH_MAX, "%s%s", root, path);
            return buffer;
        }
    return path;
}
#define MOVED(path) moved(path, (char[PATH_MAX]){0})

static uint64_t now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000ull + now.tv_nsec;
}

static int exists(const char *path, const char *suffix) {
    char name[PATH_MAX];
    snprintf(name, sizeof name, "%s%s", path, suffix);
    return !access(name, F_OK);
}

static size_t number_in(const char *path, const char *suffix) {
    char name[PATH_MAX];
    size_t number = 0;
    snprintf(name, sizeof name, "%s%s", path, suffix);
    FILE *file = REAL(fopen)(name, "r");
    if (!file || fscanf(file, "%zu", &number) != 1)
        abort();
    fclose(file);
    return number;
}

static void append(const char *path, struct record record, const void *data) {
    int file = REAL(open64)(path, O_WRONLY | O_APPEND);
    struct iovec parts[] = {{&record, sizeof record}, {(void *)data, record.length}};
    record.end_ns = now_ns();
    if (file >= 0 && writev(file, parts, 2) < 0)
        abort();
    REAL(close)(file);
}

/* The PWM and PCM units, their clocks and the DMA controller, played in the file that stands for memory. */

enum { DMA = 0x7000, PCM_CLOCK = 0x101098, PWM_CLOCK = 0x1010A0, PCM = 0x203000, PWM = 0x20C000, DMA_CHANNELS = 15 };
enum { DMA_DEBUG = 8, PWM_RANGE_1 = 4, PWM_RANGE_2 = 8 }; /* in words */
enum { CHANGED_IN_FLIGHT = 1, WRONG_WORD_LENGTH = 2 };
enum { CLOCK_ENABLED = 1 << 4, CLOCK_BUSY = 1 << 7, DMA_ACTIVE = 1, DMA_ERROR = 1 << 8, PCM_EMPTY = 1 << 21 };
enum { MEMORY_AT = 0x01000000, BLOCK_SIZE = 0x20000, BLOCKS = 64, TO_PWM = 5 };

static volatile uint8_t *registers, *memory;
#define REGISTER(offset) ((volatile uint32_t *)(registers + (offset)))
#define AT_BUS(address) (memory + ((address) & 0x3FFFFFFF) - MEMORY_AT)

/* An error shows in a channel's status until its flags in the debug register are cleared. All begin with one. */
static pthread_mutex_t dma_lock = PTHREAD_MUTEX_INITIALIZER;
static uint32_t channels_in_error = ~0u;

static void show_dma_errors(void) {
    pthread_mutex_lock(&dma_lock);
    for (int channel = 0; channel < DMA_CHANNELS; channel++) {
        volatile uint32_t *status = REGISTER(DMA + 0x100 * channel);
        if (__sync_bool_compare_and_swap(status + DMA_DEBUG, 7, 0)) {
            channels_in_error &= ~(1u << channel);
            __sync_fetch_and_and(status, ~DMA_ERROR);
        } else if (channels_in_error >> channel & 1)
            __sync_fetch_and_or(status, DMA_ERROR);
    }
    pthread_mutex_unlock(&dma_lock);
}

static void step_dma(int channel, uint32_t oscillator_hz) {
    static struct { struct record record; uint64_t done_ns; void *copy; volatile uint8_t *source; } flights[DMA_CHANNELS];
    __typeof__(&flights[0]) flight = &flights[channel];
    volatile uint32_t *status = REGISTER(DMA + 0x100 * channel);
    char log[PATH_MAX];
    if (!flight->copy && (*status & (DMA_ACTIVE | DMA_ERROR)) == DMA_ACTIVE) {
        volatile uint32_t *block = (volatile uint32_t *)AT_BUS(status[1]);
        uint32_t to_pwm = (block[0] >> 16 & 31) == TO_PWM, length = block[3];
        uint32_t hz = oscillator_hz / (REGISTER(to_pwm ? PWM_CLOCK : PCM_CLOCK)[1] >> 12 & 0xFFF);
        flight->source = AT_BUS(block[1]);
        flight->copy = memcpy(malloc(length), (void *)flight->source, length);
        flight->record = (struct record){now_ns(), 0, {hz, to_pwm, 0}, length};
        if (to_pwm && (REGISTER(PWM)[PWM_RANGE_1] != 32 || REGISTER(PWM)[PWM_RANGE_2] != 32))
            flight->record.settings[2] = WRONG_WORD_LENGTH;
        flight->done_ns = now_ns() + length * 8000000000ull / hz / (to_pwm ? 2 : 1);
    } else if (flight->copy && now_ns() >= flight->done_ns) {
        snprintf(log, sizeof log, "%s/dev/dma%d", root, channel);
        if (exists(log, ".hold"))
            return;
        if (memcmp(flight->copy, (void *)flight->source, flight->record.length))
            flight->record.settings[2] |= CHANGED_IN_FLIGHT;
        append(log, flight->record, flight->copy);
        free(flight->copy);
        flight->copy = NULL;
        pthread_mutex_lock(&dma_lock);
        *status = exists(log, ".fail") ? DMA_ERROR : 0;
        channels_in_error |= (*status == DMA_ERROR) << channel;
        pthread_mutex_unlock(&dma_lock);
    }
}

static void *play_hardware(void *unused) {
    uint32_t oscillator_hz = number_in(root, "/oscillator");
    for (;; usleep(200)) {
        for (int clock = PCM_CLOCK; clock <= PWM_CLOCK; clock += PWM_CLOCK - PCM_CLOCK) {
            uint32_t control = *REGISTER(clock);
            if (control & CLOCK_ENABLED)
                __sync_bool_compare_and_swap(REGISTER(clock), control, control | CLOCK_BUSY);
        }
        __sync_fetch_and_or(REGISTER(PCM), PCM_EMPTY);
        show_dma_errors();
        for (int channel = 0; channel < DMA_CHANNELS; channel++)
            step_dma(channel, oscillator_hz);
    }
    return unused;
}

static void start_hardware(void) {
    int file = REAL(open64)(MOVED("/dev/mem"), O_RDWR), both = PROT_READ | PROT_WRITE;
    pthread_t thread;
    registers = mmap(NULL, 0x1000000, both, MAP_SHARED, file, number_in(root, "/peripherals"));
    memory = mmap(NULL, BLOCK_SIZE * BLOCKS, both, MAP_SHARED, file, MEMORY_AT);
    if (registers == MAP_FAILED || memory == MAP_FAILED || pthread_create(&thread, NULL, play_hardware, NULL))
        abort();
    REAL(close)(file);
}

static int answer_mailbox(uint32_t *message) {
    static uint32_t handles;
    if (message[2] == 0x3000C) /* allocate */
        message[5] = ++handles;
    else if (message[2] == 0x3000D) /* lock, which gives the bus address */
        message[5] = 0xC0000000 + MEMORY_AT + message[5] % BLOCKS * BLOCK_SIZE;
    return 0;
}

/* The calls that are taken over. */

static struct device *device_of(int file) {
    return file >= 0 && file < MAX_FILES && devices[file].kind != OTHER ? &devices[file] : NULL;
}

static int fail(int error) {
    errno = error;
    return -1;
}

static struct settings *settings_of(const char *path) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    enum { MODE_3 = 3, CHIP_SELECT_HIGH = 4, LSB_FIRST = 8 };
    pthread_mutex_lock(&lock);
    struct settings *found = settings;
    while (found->path && strcmp(found->path, path))
        found++;
    if (!found->path)
        *found = (struct settings){strdup(path), 125000000, MODE_3 | CHIP_SELECT_HIGH | LSB_FIRST, 16, 10};
    pthread_mutex_unlock(&lock);
    return found;
}

static int open_moved(const char *path, int flags, mode_t mode) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    const char *target = MOVED(path);
    if (target != path && exists(target, ".denied"))
        return fail(EACCES);
    if (target != path && exists(target, ".not-in-unit"))
        return fail(EPERM);
    int file = REAL(open64)(target, flags & ~O_SYNC, mode);
    enum kind kind = starts(path, "/dev/spidev") ? SPI : starts(path, "/dev/leds") ? PIO
                   : starts(path, "/dev/vcio") ? MAILBOX : starts(path, "/dev/mem") ? MEMORY
                   : starts(path, "/mnt/stand-in") ? DISK : OTHER;
    if (file >= 0 && file < MAX_FILES && kind != OTHER)
        devices[file] = (struct device){kind, strdup(target), kind == SPI || kind == PIO ? settings_of(target) : NULL};
    if (file >= 0 && kind == MEMORY)
        pthread_once(&once, start_hardware);
    return file;
}

#define OPEN(name)                                                             \
    int name(const char *path, int flags, ...) {                               \
        va_list rest;                                                          \
        va_start(rest, flags);                                                 \
        mode_t mode = flags & (O_CREAT | O_TMPFILE) ? va_arg(rest, mode_t) : 0; \
        va_end(rest);                                                          \
        return open_moved(path, flags, mode);                                  \
    }
OPEN(open)
OPEN(open64)

FILE *fopen(const char *path, const char *mode) { return REAL(fopen)(MOVED(path), mode); }
FILE *fopen64(const char *path, const char *mode) { return REAL(fopen64)(MOVED(path), mode); }
DIR *opendir(const char *path) { return REAL(opendir)(MOVED(path)); }
int stat64(const char *path, struct stat64 *status) { return REAL(stat64)(MOVED(path), status); }

/* rpi_ws281x makes a node for the real mailbox when it finds no /dev/vcio. */
int mknod(const char *path, mode_t mode, dev_t number) { return fail(EPERM); }

int close(int file) {
    struct device *device = device_of(file);
    if (device && device->kind == MEMORY)
        show_dma_errors(); /* at once, as the hardware would, however late its thread runs */
    if (device) {
        device->kind = OTHER;
        free(device->path);
    }
    return REAL(close)(file);
}

int ioctl(int file, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    struct device *device = device_of(file);
    if (device && device->kind == MAILBOX)
        return answer_mailbox(argument);
    if (device && device->kind == SPI && request == 0x40016B01)
        device->kept->mode = *(uint8_t *)argument;
    else if (device && device->kind == SPI && request == 0x40016B03)
        device->kept->bits = *(uint8_t *)argument;
    else if (device && device->kind == SPI && request == 0x40046B04)
        device->kept->hz = *(uint32_t *)argument;
    else
        return REAL(ioctl)(file, request, argument);
    return 0;
}

static ssize_t write_spi(struct device *device, const void *data, size_t length) {
    struct settings *kept = device->kept;
    struct record record = {now_ns(), 0, {kept->hz, kept->mode, kept->bits}, length};
    if (length > number_in(root, "/bufsiz"))
        return fail(EMSGSIZE);
    usleep(length * 8000000ull / kept->hz);
    append(device->path, record, data);
    return length;
}

/* As the kernel's ws2812-pio: a fixed size, and a position that nothing rewinds. One byte alone is the brightness.
 * Every write sends the whole picture, which begins as full white, dimmed by an earlier program.
 */
static ssize_t write_pio(struct device *device, const void *data, size_t length, size_t *position) {
    struct settings *kept = device->kept;
    size_t size = 4 * number_in(device->path, ".leds"), room = size - *position, taken = length < room ? length : room;
    if (*position > size)
        return fail(EFBIG);
    if (kept->picture_size != size) {
        kept->picture = memset(realloc(kept->picture, size), 255, size);
        kept->picture_size = size;
        kept->written = exists(device->path, ".just-booted") ? 0 : size;
    }
    if (!*position && length == 1)
        kept->brightness = *(uint8_t *)data;
    else {
        memcpy(kept->picture + *position, data, taken);
        kept->written = *position += taken;
    }
    memset(kept->picture + kept->written, 0, size - kept->written);
    append(device->path, (struct record){now_ns(), 0, {kept->brightness, kept->written, size}, size}, kept->picture);
    return length > size ? fail(EFBIG) : length > room ? fail(ENOSPC) : (ssize_t)length;
}

static int wait_for(struct device *device) {
    while (exists(device->path, ".hold"))
        usleep(2000);
    return exists(device->path, "") ? 0 : fail(ESHUTDOWN);
}

ssize_t write(int file, const void *data, size_t length) {
    struct device *device = device_of(file);
    if (device && wait_for(device))
        return -1;
    if (device && device->kind == SPI)
        return write_spi(device, data, length);
    if (device && device->kind == PIO)
        return write_pio(device, data, length, &device->position);
    return REAL(write)(file, data, length);
}

ssize_t pwrite64(int file, const void *data, size_t length, off64_t offset) {
    struct device *device = device_of(file);
    if (!device || device->kind != PIO)
        return REAL(pwrite64)(file, data, length, offset);
    return wait_for(device) ? -1 : write_pio(device, data, length, &(size_t){offset});
}
