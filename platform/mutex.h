/* A lock for sections that may take long. For short ones, platform/wait.h has the latch. */
#pragma once

#include <pthread.h>

struct mutex {
    pthread_mutex_t system;
};

static inline void mutex_init(struct mutex *mutex)
{
    pthread_mutex_init(&mutex->system, NULL);
}

static inline void mutex_destroy(struct mutex *mutex)
{
    pthread_mutex_destroy(&mutex->system);
}

static inline void mutex_lock(struct mutex *mutex)
{
    pthread_mutex_lock(&mutex->system);
}

static inline void mutex_unlock(struct mutex *mutex)
{
    pthread_mutex_unlock(&mutex->system);
}
