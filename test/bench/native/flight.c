/*
 * An autopilot on a pseudo-terminal and a ground station on UDP, with whatever forwards between them.
 * Once frames pass both ways it measures. It then prints "down" or "up" and the microseconds for each, and "lost COUNT".
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <fcntl.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

enum { HEARTBEAT = 0, ATTITUDE = 30, COMMAND_LONG = 76 };
enum { TICK_US = 1000, TICKS_PER_COMMAND = 10, TICKS_PER_HEARTBEAT = 500, MAX_WAIT_TICKS = 20000, DRAIN_TICKS = 1000 };

struct end {
  int fd;
  uint8_t system, component, sequence;
  uint8_t held[8192];
  size_t held_bytes;
  int hears_other;
};

static long sent, received;

static int64_t microseconds(struct timespec time) { return time.tv_sec * 1000000LL + time.tv_nsec / 1000; }

/* The clock by which the kernel stamps datagrams. */
static int64_t now_us(void) {
  struct timespec time;
  clock_gettime(CLOCK_REALTIME, &time);
  return microseconds(time);
}

static uint16_t add_to_checksum(uint16_t sum, uint8_t byte) {
  sum ^= byte;
  for (int bit = 0; bit < 8; bit++) sum = sum & 1 ? sum >> 1 ^ 0x8408 : sum >> 1;
  return sum;
}

static void send_frame(struct end *from, uint8_t id, uint8_t crc_extra, const uint8_t *payload, uint8_t length) {
  uint8_t frame[64] = {0xfd, length, 0, 0, from->sequence++, from->system, from->component, id};
  memcpy(frame + 10, payload, length);
  uint16_t sum = 0xffff;
  for (int index = 1; index < 10 + length; index++) sum = add_to_checksum(sum, frame[index]);
  sum = add_to_checksum(sum, crc_extra);
  memcpy(frame + 10 + length, &sum, 2);
  /* A frame that cannot be written counts as lost. */
  if (write(from->fd, frame, 12 + length) < 0) return;
}

/* The payload begins with the time. A command goes to system 1, component 1. */
static void send_stamped(struct end *from, uint8_t id) {
  uint8_t payload[32] = {[27] = 1, [28] = 20, [30] = 1, [31] = 1};
  int64_t stamp = now_us();
  memcpy(payload, &stamp, sizeof stamp);
  if (id == ATTITUDE) send_frame(from, id, 39, payload, 28);
  else send_frame(from, id, 152, payload, 32);
  sent++;
}

static void take_frames(struct end *at, int64_t arrival_us) {
  size_t used = 0;
  while (at->held_bytes - used >= 12 && at->held_bytes - used >= 12u + at->held[used + 1]) {
    const uint8_t *frame = at->held + used;
    used += frame[0] == 0xfd ? 12 + frame[1] : 1;
    /* The camera's own frames are not counted. */
    if (frame[0] != 0xfd || frame[6] == 100) continue;
    at->hears_other = 1;
    if (frame[7] == HEARTBEAT) continue;
    int64_t stamp;
    memcpy(&stamp, frame + 10, sizeof stamp);
    printf("%s %ld\n", frame[7] == ATTITUDE ? "down" : "up", (long)(arrival_us - stamp));
    received++;
  }
  memmove(at->held, at->held + used, at->held_bytes -= used);
}

/* A datagram counts as arrived when the kernel had it, however late this program gets a core. */
static void receive(struct end *at, int is_socket) {
  struct iovec room = {at->held + at->held_bytes, sizeof at->held - at->held_bytes};
  char control[CMSG_SPACE(sizeof(struct timespec))];
  struct msghdr message = {.msg_iov = &room, .msg_iovlen = 1, .msg_control = control, .msg_controllen = sizeof control};
  ssize_t count = is_socket ? recvmsg(at->fd, &message, MSG_DONTWAIT) : read(at->fd, room.iov_base, room.iov_len);
  if (count <= 0) return;
  at->held_bytes += count;
  struct cmsghdr *stamp = is_socket ? CMSG_FIRSTHDR(&message) : NULL;
  take_frames(at, stamp ? microseconds(*(struct timespec *)CMSG_DATA(stamp)) : now_us());
}

static void receive_until(int64_t until_us, struct end *autopilot, struct end *station) {
  for (int64_t left_us; (left_us = until_us - now_us()) > 0;) {
    struct pollfd ends[] = {{autopilot->fd, POLLIN}, {station->fd, POLLIN}};
    ppoll(ends, 2, &(struct timespec){0, left_us * 1000}, NULL);
    if (ends[0].revents) receive(autopilot, 0);
    if (ends[1].revents) receive(station, 1);
  }
}

static int open_terminal(const char *path) {
  int fd = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
  if (fd < 0 || unlockpt(fd) < 0) return -1;
  /* The other side stays open here too, since the terminal hangs up while nobody has it. */
  struct termios mode;
  int other = open(ptsname(fd), O_RDWR | O_NOCTTY);
  if (other < 0 || tcgetattr(other, &mode) < 0) return -1;
  cfmakeraw(&mode);
  return tcsetattr(other, TCSANOW, &mode) < 0 || symlink(ptsname(fd), path) < 0 ? -1 : fd;
}

static int open_socket(int port) {
  struct sockaddr_in to = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  int fd = socket(AF_INET, SOCK_DGRAM, 0);
  if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPNS, &(int){1}, sizeof(int)) < 0) return -1;
  return connect(fd, (struct sockaddr *)&to, sizeof to) < 0 ? -1 : fd;
}

int main(int argc, char **argv) {
  if (argc != 4) {
    fprintf(stderr, "usage: flight TERMINAL UDP-PORT MILLISECONDS\n");
    return 2;
  }
  static struct end autopilot = {.system = 1, .component = 1}, station = {.system = 255, .component = 190};
  if ((autopilot.fd = open_terminal(argv[1])) < 0 || (station.fd = open_socket(atoi(argv[2]))) < 0) {
    perror("flight");
    return 1;
  }
  /* Nothing is written until the end, so that no reader is woken meanwhile. */
  setvbuf(stdout, malloc(1 << 26), _IOFBF, 1 << 26);

  long ticks = atol(argv[3]), ready_at = -1;
  int64_t start_us = now_us();
  for (long tick = 0; ready_at < 0 ? tick < MAX_WAIT_TICKS : tick < ready_at + ticks + DRAIN_TICKS; tick++) {
    if (tick % TICKS_PER_HEARTBEAT == 0) {
      send_frame(&autopilot, HEARTBEAT, 50, (uint8_t[]){0, 0, 0, 0, 2, 12, 0, 0, 3}, 9);
      send_frame(&station, HEARTBEAT, 50, (uint8_t[]){0, 0, 0, 0, 6, 8, 0, 0, 3}, 9);
    }
    if (ready_at < 0 && autopilot.hears_other && station.hears_other) ready_at = tick;
    if (ready_at >= 0 && tick < ready_at + ticks) {
      send_stamped(&autopilot, ATTITUDE);
      if (tick % TICKS_PER_COMMAND == 0) send_stamped(&station, COMMAND_LONG);
    }
    receive_until(start_us + (tick + 1) * TICK_US, &autopilot, &station);
  }
  if (ready_at < 0) {
    fprintf(stderr, "nothing was forwarded\n");
    return 1;
  }
  printf("lost %ld\n", sent - received);
  fflush(stdout);
  pause();
}
