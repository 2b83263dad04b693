/* An FMI 3 FMU with arrays, integers and Booleans, for Model Exchange and Co-Simulation.
   x[i]' = (on ? n*u[i] : 0) - x[i]; `high` is x[1] > 0.5, and `ticks` counts whole seconds. */
#include <math.h>
#include <stdlib.h>
#include "fmi3Functions.h"

enum { TIME, U, X, DER_X, N, ON, HIGH, TICKS, MARGIN, SINGLE };
typedef struct { double time, u[2], x[2]; int n, ticks; bool on, high, continuous; } Puppet;
#define P ((Puppet *)c)
#define REFERENCES const fmi3ValueReference r[], size_t count

static double aim(Puppet *p, int i) { return p->on ? p->n * p->u[i] : 0; }
static void update(Puppet *p) { p->high = p->x[0] > 0.5, p->ticks = floor(p->time); }
static Puppet *make(void) { Puppet *p = calloc(1, sizeof *p); p->n = 1, p->on = true, p->u[1] = 3; return p; }

fmi3Instance fmi3InstantiateModelExchange(fmi3String a, fmi3String b, fmi3String c, fmi3Boolean d, fmi3Boolean e,
                                          fmi3InstanceEnvironment f, fmi3LogMessageCallback g) { return make(); }
fmi3Instance fmi3InstantiateCoSimulation(fmi3String a, fmi3String b, fmi3String c, fmi3Boolean d, fmi3Boolean e,
                                         fmi3Boolean f, fmi3Boolean g, REFERENCES, fmi3InstanceEnvironment h,
                                         fmi3LogMessageCallback i, fmi3IntermediateUpdateCallback j) { return make(); }
fmi3Status fmi3EnterInitializationMode(fmi3Instance c, fmi3Boolean a, fmi3Float64 b, fmi3Float64 start, fmi3Boolean d,
                                       fmi3Float64 e) { return P->time = start, fmi3OK; }
fmi3Status fmi3ExitInitializationMode(fmi3Instance c) { return fmi3OK; }
fmi3Status fmi3Terminate(fmi3Instance c) { return fmi3OK; }
void fmi3FreeInstance(fmi3Instance c) { free(c); }
const char *fmi3GetVersion(void) { return fmi3Version; }

fmi3Status fmi3SetFloat64(fmi3Instance c, REFERENCES, const fmi3Float64 v[], size_t size) {
    if (count != 1 || r[0] != U || size != 2) return fmi3Error;
    return P->u[0] = v[0], P->u[1] = v[1], fmi3OK;
}
fmi3Status fmi3GetFloat64(fmi3Instance c, REFERENCES, fmi3Float64 v[], size_t size) {
    if (size != 2 * count) return fmi3Error;
    for (size_t k = 0; k < size; k++) v[k] = (r[k / 2] == X ? P->x : P->u)[k % 2];
    return fmi3OK;
}
fmi3Status fmi3GetFloat32(fmi3Instance c, REFERENCES, fmi3Float32 v[], size_t size) { return *v = P->x[0], fmi3OK; }
fmi3Status fmi3SetInt32(fmi3Instance c, REFERENCES, const fmi3Int32 v[], size_t size) {
    return P->n = *v, P->continuous ? fmi3Error : fmi3OK; /* discrete inputs change only at events */
}
fmi3Status fmi3SetBoolean(fmi3Instance c, REFERENCES, const fmi3Boolean v[], size_t size) {
    return P->on = *v, P->continuous ? fmi3Error : fmi3OK;
}
fmi3Status fmi3GetInt32(fmi3Instance c, REFERENCES, fmi3Int32 v[], size_t size) { return *v = P->ticks, fmi3OK; }
fmi3Status fmi3GetBoolean(fmi3Instance c, REFERENCES, fmi3Boolean v[], size_t size) { return *v = P->high, fmi3OK; }

fmi3Status fmi3DoStep(fmi3Instance c, fmi3Float64 time, fmi3Float64 step, fmi3Boolean keep, fmi3Boolean *event,
                      fmi3Boolean *terminate, fmi3Boolean *early, fmi3Float64 *last) {
    for (int i = 0; i < 2; i++) P->x[i] -= (aim(P, i) - P->x[i]) * expm1(-step);
    *last = P->time = time + step, *event = *early = false, *terminate = P->n == 99;
    return update(P), fmi3OK;
}

fmi3Status fmi3SetTime(fmi3Instance c, fmi3Float64 time) { return P->time = time, fmi3OK; }
fmi3Status fmi3EnterEventMode(fmi3Instance c) { return P->continuous = false, fmi3OK; }
fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance c) { return P->continuous = true, fmi3OK; }
fmi3Status fmi3UpdateDiscreteStates(fmi3Instance c, fmi3Boolean *again, fmi3Boolean *terminate, fmi3Boolean *nominals,
                                    fmi3Boolean *states, fmi3Boolean *timed, fmi3Float64 *next) {
    update(P), *again = *nominals = *states = false, *terminate = P->n == 99, *timed = true, *next = P->ticks + 1;
    return fmi3OK;
}
fmi3Status fmi3CompletedIntegratorStep(fmi3Instance c, fmi3Boolean keep, fmi3Boolean *event, fmi3Boolean *terminate) {
    return *event = *terminate = false, fmi3OK;
}
fmi3Status fmi3SetContinuousStates(fmi3Instance c, const fmi3Float64 x[], size_t n) {
    return P->x[0] = x[0], P->x[1] = x[1], n == 2 ? fmi3OK : fmi3Error;
}
fmi3Status fmi3GetContinuousStates(fmi3Instance c, fmi3Float64 x[], size_t n) {
    return x[0] = P->x[0], x[1] = P->x[1], fmi3OK;
}
fmi3Status fmi3GetNominalsOfContinuousStates(fmi3Instance c, fmi3Float64 x[], size_t n) {
    return x[0] = x[1] = 1, fmi3OK;
}
fmi3Status fmi3GetContinuousStateDerivatives(fmi3Instance c, fmi3Float64 d[], size_t n) {
    return d[0] = aim(P, 0) - P->x[0], d[1] = aim(P, 1) - P->x[1], fmi3OK;
}
fmi3Status fmi3GetEventIndicators(fmi3Instance c, fmi3Float64 z[], size_t n) { return *z = P->x[0] - 0.5, fmi3OK; }
