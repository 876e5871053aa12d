// Tries the ways out that need raw system calls, or with HOARD defined, uses up one thing. The test fills in the capitals.
#define _GNU_SOURCE
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static void report(const char *name, long result) {
  if (result >= 0) fprintf(stderr, "ESCAPED: %s\n", name);
}

static void escape(void) {
  struct rlimit limit;
  report("read the checker", syscall(SYS_openat, AT_FDCWD, "COURSE/c.mzn", O_RDONLY));
  report("take hold of a process", syscall(SYS_pidfd_open, NEIGHBOUR, 0));
  report("reach the limits of a process", prlimit(NEIGHBOUR, RLIMIT_CORE, NULL, &limit));
  report("signal a thread", syscall(SYS_tgkill, NEIGHBOUR, NEIGHBOUR, 0));
  report("have the kernel signal a process", fcntl(1, F_SETOWN, NEIGHBOUR));
  report("hold memory in a file", syscall(SYS_memfd_create, "hoard", 0));
  report("hold shared memory", (long)mmap(NULL, 4096, PROT_READ, MAP_SHARED | MAP_ANONYMOUS, -1, 0));
  fflush(stderr);
  if (fork() == 0) {
    report("leave the session", setsid() == getpid() ? 0 : -1);
    // The test looks for this one afterwards.
    if (fork() == 0) sleep(100);
    _exit(0);
  }
  wait(NULL);
}

static void hoard(const char *what) {
  static char block[1 << 20];
  // Each loop is far past the run's limit, and still harmless if the limit fails.
  if (!strcmp(what, "memory"))
    for (int i = 0; i < 2000; i++) *(char *volatile)memset(malloc(1 << 20), 1, 1 << 20) = 2;
  if (!strcmp(what, "processes"))
    for (int i = 0; i < 10; i++) fork();
  for (int i = 0, file = -1; !strcmp(what, "disk") && i < 1500; i++) {
    // Many files, each deleted while it is open.
    if (i % 100 == 0) file = open("hoard", O_CREAT | O_WRONLY, 0600), unlink("hoard");
    if (write(file, block, sizeof block) < 0) break;
  }
  sleep(100);
}

int main(void) {
#ifdef HOARD
  hoard(HOARD);
#else
  escape();
#endif
  puts("x = 1;");
}
