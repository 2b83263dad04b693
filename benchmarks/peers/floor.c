/* The FMI calls of a co-simulation, and the least that gives them their arguments: no checks, no recording. */

#include <stddef.h>
#include <stdint.h>

typedef int Set(void *, const unsigned *, size_t, const double *);
typedef int DoStep(void *, double, double, int);
typedef int Get(void *, const unsigned *, size_t, double *);

/* Instances of one FMU with the same ports. Their outputs lie one after another. */
typedef struct {
    Set *set;
    DoStep *do_step;
    Get *get;
    void **handles;
    const unsigned *inputs, *outputs; /* value references */
    const int32_t *sources;           /* the slot of each input of each instance */
    double *results;
    int64_t count, n_inputs, n_outputs;
} Batch;

typedef struct {
    const int32_t *targets, *starts, *sources;
    const double *weights;
    int64_t count, every;
} Sums;

enum { SET = 1, STEP = 2 };

typedef struct {
    const Batch *batch; /* or else */
    const Sums *sums;
    int64_t calls;
    double begin, end;
} Part;

static inline int call(const Batch b, const int calls, const double *values, double time, double step) {
    double buffer[b.n_inputs];
    int status = 0;
    for (int64_t i = 0; i < b.count; i++) {
        if (calls & SET) {
            for (int64_t k = 0; k < b.n_inputs; k++) buffer[k] = values[b.sources[i * b.n_inputs + k]];
            status |= b.set(b.handles[i], b.inputs, b.n_inputs, buffer);
        }
        if (calls & STEP) {
            status |= b.do_step(b.handles[i], time, step, 1);
            status |= b.get(b.handles[i], b.outputs, b.n_outputs, b.results + i * b.n_outputs);
        }
    }
    return status;
}

static void add_up(const Sums s, double *values) {
    for (int64_t row = 0; row < s.count; row++) {
        double total = 0;
        for (int32_t k = s.starts[row]; k < s.starts[row + 1]; k++) total += s.weights[k] * values[s.sources[k]];
        values[s.targets[row]] = total;
    }
}

/* Returns the statuses of all calls, or-ed together. */
int advance(const Part *parts, int64_t count, double *values, int64_t first, int64_t steps, double step) {
    int status = 0;
    for (int64_t number = first; number < first + steps; number++)
        for (const Part *part = parts; part < parts + count; part++) {
            const double time = (number + part->begin) * step, length = (part->end - part->begin) * step;
            if (part->batch) status |= call(*part->batch, part->calls, values, time, length);
            else if (part->sums->every == 1 || number % part->sums->every == 0) add_up(*part->sums, values);
        }
    return status;
}
