/* Preloaded into QLC+ 4.12.6, where a function fills its fader on the timer's thread while a universe's thread walks it.
 * On a busy machine that crashes QLC+, or drops a channel from a scene for good: its level is still 0 when it is first
 * seen, so it is taken to have faded out. Later releases lock the fader. This makes the two threads take turns.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>

static pthread_mutex_t faders = PTHREAD_MUTEX_INITIALIZER;

#define LOCKED(method, parameters, arguments)                                                                          \
    void method parameters {                                                                                           \
        void(*real) parameters = dlsym(RTLD_NEXT, #method);                                                            \
        pthread_mutex_lock(&faders);                                                                                   \
        real arguments;                                                                                                \
        pthread_mutex_unlock(&faders);                                                                                 \
    }

LOCKED(_ZN8Universe13processFadersEv, (void *self), (self))
LOCKED(_ZN11MasterTimer18timerTickFunctionsE5QListIP8UniverseE, (void *self, void *universes), (self, universes))
LOCKED(_ZN11MasterTimer19timerTickDMXSourcesE5QListIP8UniverseE, (void *self, void *universes), (self, universes))
