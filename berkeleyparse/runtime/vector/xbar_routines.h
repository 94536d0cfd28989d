/* The routines of xbar.h, as parsing/_xbar_pass.pyx sees them. */
#ifndef BP_XBAR_ROUTINES_H
#define BP_XBAR_ROUTINES_H

#include "routines.h"

/* Split points that the dense pass holds in registers at once. */
#define SPLIT_TILE 4

/* A matrix in compressed sparse rows. */
typedef struct {
    int32_t rows;
    const int32_t *start, *column;
    const float *weight;
} Sparse;

/* Child pairs, listed from one child's side: symbol[i] pairs with other[start[i] .. start[i + 1]). */
typedef struct {
    int32_t count;
    const int32_t *symbol, *start, *other, *pair;
} Side;

/* One child's chart cells at up to SPLIT_TILE split points, for CHUNK neighbouring spans. */
typedef struct {
    float *at[SPLIT_TILE];
    ptrdiff_t stride[SPLIT_TILE]; /* from one symbol to the next */
} Cells;

typedef struct XBarRoutines {
    void (*sparse_product)(const Sparse *, const float *from, float *to);
    void (*pack_cells)(const Side *, const Cells *, int splits, const float *factors, float *packed);
    void (*sum_pairs)(const Side *, const Cells *, int splits, const float *packed, float *sums);
    void (*spread_pairs)(const Side *, const Cells *, int splits, const float *packed,
                         const float *weights);
    int (*split_factors)(const Cells *left, const Cells *right, int splits, const float *exponent,
                         float *factors);
    void (*store_cells)(const float *below, const float *above, int symbols, float *exponent,
                        float *below_cells, float *above_cells, ptrdiff_t stride);
    void (*load_outside)(const float *outside, const float *inside, ptrdiff_t stride, int symbols,
                         float *to, float *posterior);
} XBarRoutines;

#endif
