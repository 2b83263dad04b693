/* An FMI 2 Co-Simulation FMU that misbehaves on request. When it behaves, T x' = u - x exactly, and y = gain*u + x. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include "fmi2Functions.h"

enum { U, X, Y, T, GAIN, X_START, FAULT, AT, TWICE_T, TIME, COUNT }; /* value references */
enum { NONE, SEGFAULT, HANG, EXIT, ERROR, NOT_A_NUMBER, DISCARD, ABORT, CRASH_AT_END, HANG_AT_END, FAIL_TO_START,
       EULER, STALE_OUTPUT, DEAF_TO_START, EXACT_TIMES, CLOCK_FROM_ZERO, HANG_AT_START, ENDS_ITSELF };

typedef struct { double v[COUNT]; const fmi2CallbackFunctions *tools; const char *name; int started; } Puppet;
static int instances, freed;

static void say(Puppet *p, const char *text) { p->tools->logger(0, p->name, fmi2Error, "log", "%s %d", text, 42); }
static void crash(void) { static int *volatile nowhere; *nowhere = 1; }
static void hang(void) { for (;;) sleep(1); }
static void output(Puppet *p) { p->v[Y] = p->v[GAIN] * p->v[U] + p->v[X]; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *tools, fmi2Boolean visible, fmi2Boolean logging) {
    if ((strcmp(guid, "once") == 0 && instances) || strchr(resources, '%') || strchr(resources, ' ')) return NULL;
    Puppet *p = calloc(1, sizeof *p);
    p->tools = tools, p->name = name, p->v[T] = 1, instances++;
    return p;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start,
                               fmi2Boolean has_stop, fmi2Real stop) {
    Puppet *p = c;
    p->v[TIME] = p->v[FAULT] == CLOCK_FROM_ZERO ? 0 : start;
    return has_stop ? fmi2Error : fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return fmi2OK; }

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    Puppet *p = c;
    if (p->v[FAULT] == HANG_AT_START) hang();
    if (p->v[FAULT] == FAIL_TO_START) return say(p, "no steady state"), fmi2Error;
    p->v[X] = p->v[FAULT] == DEAF_TO_START ? 0 : p->v[X_START];
    p->started = 1, output(p);
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference r[], size_t n, const fmi2Real values[]) {
    for (size_t i = 0; i < n; i++) ((Puppet *)c)->v[r[i]] = values[i];
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference r[], size_t n, fmi2Real values[]) {
    Puppet *p = c;
    if (!p->started) p->v[X] = p->v[X_START];
    if (!p->started || p->v[FAULT] != STALE_OUTPUT) output(p);
    for (size_t i = 0; i < n; i++) values[i] = p->v[r[i]];
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean keep) {
    Puppet *p = c;
    double *v = p->v;
    if (freed) crash(); /* like instances that share a memory pool */
    if (fabs(time - v[TIME]) > 1e-12) return say(p, "the step begins at another time"), fmi2Error;
    if (v[FAULT] == EXACT_TIMES && time < v[AT] && time + step > v[AT]) return say(p, "past the event"), fmi2Error;
    v[TIME] = time + step;
    v[X] += (v[U] - v[X]) * (v[FAULT] == EULER ? step / v[T] : -expm1(-step / v[T]));
    if (time >= v[AT]) switch ((int)v[FAULT]) {
        case SEGFAULT: say(p, "last words \xff\xfe"), crash();
        case HANG: say(p, "last words"), hang();
        case EXIT: say(p, "last words"), exit(0);
        case ABORT: say(p, "last words"), abort();
        case ERROR: return say(p, "last words"), fmi2Error;
        case ENDS_ITSELF:
        case DISCARD: return say(p, "last words"), fmi2Discard;
        case NOT_A_NUMBER: say(p, "last words"), v[X] = NAN;
    }
    output(p);
    return fmi2OK;
}

fmi2Status fmi2Terminate(fmi2Component c) {
    if (freed || ((Puppet *)c)->v[FAULT] == CRASH_AT_END) crash();
    if (((Puppet *)c)->v[FAULT] == HANG_AT_END) hang();
    return fmi2OK;
}

void fmi2FreeInstance(fmi2Component c) { free(c), freed++; }
fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    return *value = ((Puppet *)c)->v[FAULT] == ENDS_ITSELF, fmi2OK;
}
const char *fmi2GetVersion(void) { return fmi2Version; }
const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
