/* Steps of the dense pass (_xbar_pass.pyx). Here a chunk holds one number for CHUNK neighbouring spans of
 * one width, and arrays other than Cells are [symbol or pair][CHUNK].
 */
#include "xbar_routines.h"

/* to = matrix * from */
ROUTINE void sparse_product(const Sparse *matrix, const float *from, float *to) {
    const int32_t *column = matrix->column;
    const float *weight = matrix->weight;
    for (int row = 0; row < matrix->rows; row++) {
        vec even[PARTS] = {0}, odd[PARTS] = {0};
        int i = matrix->start[row], end = matrix->start[row + 1];
        for (; i + 1 < end; i += 2) EACH(p, PARTS) {
            even[p] += weight[i] * load(from + (ptrdiff_t)column[i] * CHUNK + p * LANES);
            odd[p] += weight[i + 1] * load(from + (ptrdiff_t)column[i + 1] * CHUNK + p * LANES);
        }
        if (i < end) EACH(p, PARTS) even[p] += weight[i] * load(from + (ptrdiff_t)column[i] * CHUNK + p * LANES);
        EACH(p, PARTS) store(to + row * CHUNK + p * LANES, even[p] + odd[p]);
    }
}

/* Call `step` with `splits` as a constant, so that its loops unroll into registers. */
#define FOR_SPLITS(step, side, cells, splits, ...)      \
    switch (splits) {                                   \
        case 1: step(side, cells, 1, __VA_ARGS__); break; \
        case 2: step(side, cells, 2, __VA_ARGS__); break; \
        case 3: step(side, cells, 3, __VA_ARGS__); break; \
        default: step(side, cells, 4, __VA_ARGS__);       \
    }

#define CELL(k, symbol, p) (cells.at[k] + (symbol) * cells.stride[k] + (p) * LANES)
#define PACKED(k, symbol, p) (packed + ((ptrdiff_t)(symbol) * SPLIT_TILE + (k)) * CHUNK + (p) * LANES)

INLINE void pack_tile(const Side side, const Cells cells, int splits, const float *factors, float *packed) {
    for (int i = 0; i < side.count; i++) {
        int symbol = side.symbol[i];
        EACH(k, splits) EACH(p, PARTS)
            store(PACKED(k, symbol, p), load(CELL(k, symbol, p)) * load(factors + k * CHUNK + p * LANES));
    }
}

/* Copy one child's scores, times each split's factor, to packed[symbol][SPLIT_TILE][CHUNK]. */
ROUTINE void pack_cells(const Side *side, const Cells *cells, int splits, const float *factors, float *packed) {
    FOR_SPLITS(pack_tile, *side, *cells, splits, factors, packed)
}

INLINE void sum_tile(const Side side, const Cells cells, int splits, const float *packed, float *sums) {
    for (int i = 0; i < side.count; i++) {
        vec own[SPLIT_TILE][PARTS];
        EACH(k, splits) EACH(p, PARTS) own[k][p] = load(CELL(k, side.symbol[i], p));
        for (int j = side.start[i], end = side.start[i + 1]; j < end; j++) {
            float *to = sums + (ptrdiff_t)side.pair[j] * CHUNK;
            int other = side.other[j];
            EACH(p, PARTS) {
                vec sum = load(to + p * LANES);
                EACH(k, splits) sum += own[k][p] * load(PACKED(k, other, p));
                store(to + p * LANES, sum);
            }
        }
    }
}

/* sums[pair] += sum over splits of this child's inside score * the other's packed one */
ROUTINE void sum_pairs(const Side *side, const Cells *cells, int splits, const float *packed, float *sums) {
    FOR_SPLITS(sum_tile, *side, *cells, splits, packed, sums)
}

INLINE void spread_tile(const Side side, const Cells cells, int splits, const float *packed,
                        const float *weights) {
    for (int i = 0; i < side.count; i++) {
        vec own[SPLIT_TILE][PARTS] = {0};
        for (int j = side.start[i], end = side.start[i + 1]; j < end; j++) EACH(p, PARTS) {
            vec weight = load(weights + (ptrdiff_t)side.pair[j] * CHUNK + p * LANES);
            EACH(k, splits) own[k][p] += weight * load(PACKED(k, side.other[j], p));
        }
        EACH(k, splits) EACH(p, PARTS) add_to(CELL(k, side.symbol[i], p), own[k][p]);
    }
}

/* this child's outside score += sum over its pairs of weights[pair] * the other's packed inside score */
ROUTINE void spread_pairs(const Side *side, const Cells *cells, int splits, const float *packed,
                          const float *weights) {
    FOR_SPLITS(spread_tile, *side, *cells, splits, packed, weights)
}

/* factors[split] = 2 ** (left exponent + right exponent - exponent), and zero for a DEAD span. The cells
 * point at exponents. Returns whether any factor is above zero. */
ROUTINE int split_factors(const Cells *left, const Cells *right, int splits, const float *exponent,
                          float *factors) {
    vec top = splat(0);
    for (int k = 0; k < splits; k++)
        for (int x = 0; x < CHUNK; x += LANES) {
            vec own = load(exponent + x);
            vec factor = powers_of_two(load(left->at[k] + x) + load(right->at[k] + x) - own);
            factor = choose(own > splat(DEAD / 2), factor, splat(0));
            store(factors + k * CHUNK + x, factor);
            top = larger(top, factor);
        }
    return lane_max(top) > 0;
}

/* Write inside scores to the chart, each span scaled to a largest score in [1, 2), and add the scale
 * to its exponent. */
ROUTINE void store_cells(const float *below, const float *above, int symbols, float *exponent,
                         float *below_cells, float *above_cells, ptrdiff_t stride) {
    float factors[CHUNK];
    for (int x = 0; x < CHUNK; x += LANES) {
        vec top = splat(0);
        for (int symbol = 0; symbol < symbols; symbol++) top = larger(top, load(above + symbol * CHUNK + x));
        store(factors + x, top);
    }
    for (int x = 0; x < CHUNK; x++) {
        int alive = factors[x] > NEGLIGIBLE, shift = exponent_of(factors[x]);
        factors[x] = alive ? power_of_two(-shift) : 0;
        exponent[x] = alive ? exponent[x] + (float)shift : (float)DEAD;
    }
    for (int symbol = 0; symbol < symbols; symbol++)
        for (int x = 0; x < CHUNK; x += LANES) {
            store(below_cells + symbol * stride + x, load(factors + x) * load(below + symbol * CHUNK + x));
            store(above_cells + symbol * stride + x, load(factors + x) * load(above + symbol * CHUNK + x));
        }
}

/* Copy outside scores out of the chart, as zero where the inside score is negligible (there they may
 * have overflowed), and find each span's total posterior. */
ROUTINE void load_outside(const float *outside, const float *inside, ptrdiff_t stride, int symbols, float *to,
                          float *posterior) {
    for (int x = 0; x < CHUNK; x += LANES) {
        vec total = splat(0);
        for (int symbol = 0; symbol < symbols; symbol++) {
            vec below = load(inside + symbol * stride + x);
            vec above = choose(below > splat(NEGLIGIBLE), load(outside + symbol * stride + x), splat(0));
            store(to + symbol * CHUNK + x, above);
            total += below * above;
        }
        store(posterior + x, total);
    }
}

static const XBarRoutines xbar_table = {
    sparse_product, pack_cells, sum_pairs, spread_pairs, split_factors, store_cells, load_outside,
};
