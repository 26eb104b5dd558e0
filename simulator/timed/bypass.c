#include "simulator/timed/bypass.h"

#include "platform/base.h"

#include <sys/mman.h>

#ifdef __x86_64__

#define CALL_BYTES 5
#define CALL_OPCODE 0xe8
#define MOST_CALLS (1 << 18)

extern uint8_t __executable_start[], etext[];

static struct call {
    uint8_t *code;
    uint8_t bytes[CALL_BYTES];
} calls[MOST_CALLS];
static size_t count;

/* A system that forbids writing to code leaves the calls in. */
static bool code_is_writable(void)
{
    static int result = 1;
    if (result == 1)
        result = mprotect(__executable_start, (uintptr_t)etext - (uintptr_t)__executable_start,
                          PROT_READ | PROT_WRITE | PROT_EXEC);
    return result == 0;
}

void bypass_call(void *site, void *hook)
{
    static const uint8_t nothing[CALL_BYTES] = {0x0f, 0x1f, 0x44, 0x00, 0x00};
    uint8_t *code = (uint8_t *)site - CALL_BYTES;
    int32_t distance;
    memcpy(&distance, code + 1, sizeof distance);
    /* A hook that was reached by a jump returns to the caller's caller. */
    if (code[0] != CALL_OPCODE ||
        (uintptr_t)site + (uintptr_t)(intptr_t)distance != (uintptr_t)hook || count == MOST_CALLS ||
        !code_is_writable())
        return;
    calls[count].code = code;
    memcpy(calls[count++].bytes, code, CALL_BYTES);
    memcpy(code, nothing, CALL_BYTES);
}

void bypass_undo(void)
{
    for (; count; count--)
        memcpy(calls[count - 1].code, calls[count - 1].bytes, CALL_BYTES);
}

#else

void bypass_call(void *site, void *hook)
{
}

void bypass_undo(void)
{
}

#endif
