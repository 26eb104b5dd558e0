/* The thread that makes one log durable. */
#pragma once

/* Its argument is the struct log. It returns once the set is stopping or has failed. */
void *log_manager_run(void *argument);
