/* Repeats a plan of UDP packets once a frame, each at its own time. Python is too slow to fill a gigabit link.
 *
 *     sender PLAN LOG
 *
 * sender.py writes the plan and explains its fields. The log gets a `struct entry` for each frame.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <netinet/in.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum { NOISE_BYTES = 128, LARGEST_DATAGRAM = 65507, SHORTEST_SLEEP_NS = 50000 };

struct plan {
    int64_t start_ns, period_ns, frames, packets, pattern_bytes, pattern_cycle, pattern_step, shuffle;
};
struct header {
    int64_t due_ns, size, to, port, from, from_noise, sequence_at, sequence_cycle, data_at, channel, dark, noisy;
    uint8_t noise[NOISE_BYTES];
};
struct packet {
    struct header header;
    uint8_t *bytes;
};
struct entry {
    int64_t first_ns, last_ns, sent;
};

static volatile sig_atomic_t stopping;

static void stop(int signal_number) { stopping = signal_number; }

static void fail(const char *what) {
    perror(what);
    exit(1);
}

static void *take(FILE *file, size_t size) {
    void *block = malloc(size + 1);
    if (!block || fread(block, 1, size, file) != size) fail("reading the plan");
    return block;
}

static uint64_t random_bits(void) {
    static uint64_t state = 0x9E3779B97F4A7C15u;
    state ^= state << 13;
    state ^= state >> 7;
    state ^= state << 17;
    return state;
}

static int64_t now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

/* Packets on a full link are microseconds apart, which is less than a sleep takes. */
static int64_t wait_for(int64_t due) {
    int64_t now = now_ns();
    if (due - now > SHORTEST_SLEEP_NS) {
        struct timespec until = {due / 1000000000, due % 1000000000};
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
        now = now_ns();
    }
    while (now < due && !stopping) now = now_ns();
    return now;
}

static void shuffle(struct packet **order, int64_t count) {
    for (int64_t last = count - 1; last > 0; last--) {
        int64_t other = random_bits() % (last + 1);
        struct packet *held = order[last];
        order[last] = order[other];
        order[other] = held;
    }
}

static void fill(uint8_t *out, const struct packet *packet, const struct plan *plan, const uint8_t *pattern,
                 int64_t frame) {
    const struct header *header = &packet->header;
    int64_t fixed = header->data_at < 0 ? header->size : header->data_at;
    int64_t from = (header->channel + frame * plan->pattern_step) % plan->pattern_cycle;
    memcpy(out, packet->bytes, header->size);
    memcpy(out + fixed, pattern + from, header->size - fixed - header->dark);
    if (header->sequence_at >= 0) /* a cycle of less than 256 leaves out zero, which means "not used" */
        out[header->sequence_at] = frame % header->sequence_cycle + (header->sequence_cycle < 256);
    if (header->noisy)
        for (int at = 0; at < NOISE_BYTES; at++)
            if (header->noise[at]) out[at] ^= random_bits() >> 24 & header->noise[at];
}

static int transmit(int udp, uint8_t *datagram, const struct header *header) {
    struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(header->port), .sin_addr = {htonl(header->to)}};
    struct in_pktinfo from = {.ipi_spec_dst = {htonl(header->from ^ (random_bits() >> 24 & header->from_noise))}};
    union {
        struct cmsghdr message;
        char space[CMSG_SPACE(sizeof from)];
    } control = {.message = {.cmsg_len = CMSG_LEN(sizeof from), .cmsg_level = IPPROTO_IP, .cmsg_type = IP_PKTINFO}};
    memcpy(CMSG_DATA(&control.message), &from, sizeof from);
    struct iovec content = {datagram, header->size};
    struct msghdr message = {.msg_name = &to, .msg_namelen = sizeof to, .msg_iov = &content, .msg_iovlen = 1,
                             .msg_control = &control, .msg_controllen = sizeof control};
    return sendmsg(udp, &message, MSG_DONTWAIT) >= 0; /* a link that is down is not our failure */
}

int main(int count, char **arguments) {
    static uint8_t datagram[LARGEST_DATAGRAM];
    if (count != 3) return fputs("usage: sender PLAN LOG\n", stderr), 2;
    signal(SIGTERM, stop);
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    prctl(PR_SET_TIMERSLACK, 1);
    sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){.sched_priority = 1}); /* where allowed */

    FILE *file = fopen(arguments[1], "rb");
    if (!file) fail(arguments[1]);
    const struct plan *plan = take(file, sizeof *plan);
    const uint8_t *pattern = take(file, plan->pattern_bytes);
    struct packet *packets = calloc(plan->packets + 1, sizeof *packets);
    struct packet **order = calloc(plan->packets + 1, sizeof *order);
    int log = open(arguments[2], O_WRONLY | O_CREAT | O_TRUNC, 0644);
    int udp = socket(AF_INET, SOCK_DGRAM, 0);
    if (!packets || !order || log < 0 || udp < 0) fail("starting");
    for (int64_t slot = 0; slot < plan->packets; slot++) {
        if (fread(&packets[slot].header, sizeof(struct header), 1, file) != 1) fail("reading the plan");
        packets[slot].bytes = take(file, packets[slot].header.size);
        order[slot] = &packets[slot];
    }

    int64_t beat = plan->start_ns;
    for (int64_t frame = 0; frame < plan->frames; frame++, beat += plan->period_ns) {
        if (plan->shuffle) shuffle(order, plan->packets);
        while (beat + plan->period_ns < now_ns()) beat += plan->period_ns; /* after a stall, no burst to catch up */
        struct entry entry = {.first_ns = wait_for(beat)};
        if (stopping) break;
        for (int64_t slot = 0; slot < plan->packets; slot++) {
            fill(datagram, order[slot], plan, pattern, frame);
            entry.last_ns = wait_for(entry.first_ns + packets[slot].header.due_ns);
            entry.sent += transmit(udp, datagram, &order[slot]->header);
        }
        if (write(log, &entry, sizeof entry) < 0) fail(arguments[2]);
    }
    return 0;
}
