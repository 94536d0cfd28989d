"""The dense first pass: inside-outside with the X-bar grammar (Petrov and Klein 2007, section 3.3).

IN   tables   the grammar as sparse matrices (grammar/dense.py)
IN   words    the lexicon's scores for the sentence
OUT  forest

The chart is [width][layer][symbol][start], so that a chunk holds CHUNK neighbouring spans. Only width 1
has tags. A span's inside scores are in units of 2 ** its exponent and its outside scores in the reciprocal
unit, times 1 / P(sentence): their product is a posterior. Child pairs are summed over split points first,
and their rules applied once.

The work is cubic in the length. So in a sentence of over FULL_LENGTH words, a span of over BAND words must start or
end near an end of the sentence. Long lists, and phrases that branch to one side, still have their trees.
A sentence with constraints brings its own list of the spans to leave out (constraints.py).
"""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy, memset

from berkeleyparse._chart cimport Words, tag_at
from berkeleyparse.parsing._forest cimport (
    CLOSED, FREE, TOO_LARGE, UNDERIVABLE, Candidate, Constraints, FirstPass, Forest, Grammar, allowed_chains, span_row,
)
from berkeleyparse.runtime._clock cimport check
from berkeleyparse.runtime._vector cimport CHUNK, DEAD, NEGLIGIBLE, Arrays, Buffer, padded, reserve, routines


cdef extern from "vector/xbar_routines.h" nogil:
    enum: SPLIT_TILE

    ctypedef struct Sparse:
        int32_t rows
        const int32_t *start
        const int32_t *column
        const float *weight

    ctypedef struct Side:
        int32_t count
        const int32_t *symbol
        const int32_t *start
        const int32_t *other
        const int32_t *pair

    ctypedef struct Cells:
        float *at[SPLIT_TILE]
        ptrdiff_t stride[SPLIT_TILE]

    ctypedef struct XBarRoutines:
        void (*sparse_product)(const Sparse *, const float *, float *) noexcept nogil
        void (*pack_cells)(const Side *, const Cells *, int, const float *, float *) noexcept nogil
        void (*sum_pairs)(const Side *, const Cells *, int, const float *, float *) noexcept nogil
        void (*spread_pairs)(const Side *, const Cells *, int, const float *, const float *) noexcept nogil
        bint (*split_factors)(const Cells *, const Cells *, int, const float *, float *) noexcept nogil
        void (*store_cells)(const float *, const float *, int, float *, float *, float *, ptrdiff_t) noexcept nogil
        void (*load_outside)(const float *, const float *, ptrdiff_t, int, float *, float *) noexcept nogil


cdef enum:
    EXPONENT, POSTERIOR  # a row each
cdef enum:
    INSIDE_TOP, INSIDE_BOTTOM, OUTSIDE_TOP, OUTSIDE_BOTTOM, LAYERS  # a row for each symbol
cdef enum:
    LEFT, RIGHT
cdef enum:
    PHRASE_PHRASE, TAG_PHRASE, PHRASE_TAG, TAG_TAG  # the kinds of child pair, in the order of their numbers

cpdef enum:
    FULL_LENGTH = 260
    BAND = 48
    MARGIN = 8  # words: what is near an end

cdef size_t LARGEST_CHART = 1 << 29  # floats


cdef struct Tables:
    int symbols, first_tag
    Side sides[4][2]
    # Each comes for the narrowest spans that it applies to, and for wider ones, which have fewer tags.
    Sparse rules_up[2]
    Sparse rules_down[2]
    Sparse chains_up[2]
    Sparse chains_down[2]


cdef struct Chart:
    const Tables *grammar
    Constraints constraints
    Words words
    int length
    float **widths
    double *steps  # counts the vector operations, for the tuner
    float *top  # scratch for one chunk of spans: [symbol][CHUNK]
    float *bottom
    float *pairs  # [pair][CHUNK]
    float *packed  # [symbol][SPLIT_TILE][CHUNK]


cdef class DenseGrammar(Arrays):
    """The tables that grammar/dense.py lays out."""

    cdef Tables tables

    def __init__(self, tables):
        cdef int i, kind
        self.tables.symbols, self.tables.first_tag = tables.symbol_count, tables.first_tag
        for i in range(2):
            self.tables.rules_up[i] = self.sparse(tables.rules_up[i])
            self.tables.rules_down[i] = self.sparse(tables.rules_down[i])
            self.tables.chains_up[i] = self.sparse(tables.chains_up[i])
            self.tables.chains_down[i] = self.sparse(tables.chains_down[i])
            for kind in range(4):
                symbols, starts, others, pairs = tables.sides[kind][i]
                self.tables.sides[kind][i] = Side(len(symbols), self.ints(symbols), self.ints(starts),
                                                  self.ints(others), self.ints(pairs))

    cdef Sparse sparse(self, object matrix) except *:
        starts, columns, weights = matrix
        return Sparse(len(starts) - 1, self.ints(starts), self.ints(columns), self.floats(weights))


cdef inline const XBarRoutines *vector() noexcept nogil:
    return <const XBarRoutines *>routines().xbar


cdef inline ptrdiff_t stride(const Chart *chart, int width) noexcept nogil:
    return padded(chart.length - width + 1)


cdef inline int symbols(const Chart *chart, int width) noexcept nogil:
    return chart.grammar.symbols if width == 1 else chart.grammar.first_tag


cdef inline float *row(const Chart *chart, int width, int which) noexcept nogil:
    return chart.widths[width] + which * stride(chart, width)


cdef inline float *layer(const Chart *chart, int width, int which) noexcept nogil:
    return row(chart, width, 2 + which * symbols(chart, width))


cdef inline bint is_searched(const Chart *chart, int width, int start) noexcept nogil:
    if start + width > chart.length:
        return False
    if chart.constraints.rows != NULL:
        return span_row(&chart.constraints, start + width, start) == FREE
    return chart.length <= FULL_LENGTH or width <= BAND or start < MARGIN or start + width > chart.length - MARGIN


cdef int lay_out(Chart *chart, const Tables *grammar, Forest forest, Buffer *room) except -1 nogil:
    cdef int length = forest.length
    chart.words = forest.batch.words(forest.sentence)
    chart.constraints = forest.batch.constraints(forest.grammar, forest.sentence)
    chart.grammar, chart.length, chart.steps = grammar, length, &forest.dense_steps
    cdef size_t size = grammar.symbols * CHUNK, pairs = grammar.rules_down[0].rows * CHUNK
    cdef size_t total = (2 + SPLIT_TILE) * size + pairs
    cdef int width
    for width in range(1, length + 1):
        total += (2 + LAYERS * symbols(chart, width)) * stride(chart, width)
    if total > LARGEST_CHART:
        with gil:
            raise MemoryError()
    chart.top = <float *>reserve(room, total * sizeof(float) + (length + 2) * sizeof(float *))
    chart.bottom, chart.packed = chart.top + size, chart.top + 2 * size
    chart.pairs = chart.packed + SPLIT_TILE * size
    chart.widths = <float **>(chart.top + total)
    chart.widths[1] = chart.pairs + pairs
    for width in range(1, length + 1):
        check()
        chart.widths[width + 1] = layer(chart, width, LAYERS)
        memset(layer(chart, width, OUTSIDE_TOP), 0, symbols(chart, width) * stride(chart, width) * sizeof(float))
    return 0


cdef inline Cells children(const Chart *chart, int side, int which, int width, int start, int split,
                           int splits) noexcept nogil:
    """One child's layer (or its exponents, if `which` is negative) at some split points."""
    cdef Cells cells
    cdef int k, child
    for k in range(splits):
        child = split + k if side == LEFT else width - split - k
        cells.at[k] = row(chart, child, EXPONENT) if which < 0 else layer(chart, child, which)
        cells.at[k] += start if side == LEFT else start + split + k
        cells.stride[k] = stride(chart, child)
    return cells


cdef void visit_splits(const Chart *chart, int kind, int width, int start, int split, int splits,
                       bint outwards) noexcept nogil:
    """Sum one kind of pair over a tile of split points, or spread its outside weights to the children."""
    cdef float factors[SPLIT_TILE * CHUNK]
    cdef const Side *sides = chart.grammar.sides[kind]
    cdef Cells left = children(chart, LEFT, -1, width, start, split, splits)
    cdef Cells right = children(chart, RIGHT, -1, width, start, split, splits)
    if not vector().split_factors(&left, &right, splits, row(chart, width, EXPONENT) + start, factors):
        return
    left = children(chart, LEFT, INSIDE_TOP, width, start, split, splits)
    right = children(chart, RIGHT, INSIDE_TOP, width, start, split, splits)
    vector().pack_cells(&sides[RIGHT], &right, splits, factors, chart.packed)
    if not outwards:
        chart.steps[0] += splits * sides[LEFT].start[sides[LEFT].count]
        vector().sum_pairs(&sides[LEFT], &left, splits, chart.packed, chart.pairs)
        return
    right = children(chart, LEFT, OUTSIDE_TOP, width, start, split, splits)
    vector().spread_pairs(&sides[LEFT], &right, splits, chart.packed, chart.pairs)
    vector().pack_cells(&sides[LEFT], &left, splits, factors, chart.packed)
    right = children(chart, RIGHT, OUTSIDE_TOP, width, start, split, splits)
    vector().spread_pairs(&sides[RIGHT], &right, splits, chart.packed, chart.pairs)


cdef void visit_pairs(const Chart *chart, int width, int start, bint outwards) noexcept nogil:
    cdef int split = 1
    while split < width:
        visit_splits(chart, PHRASE_PHRASE, width, start, split, min(<int>SPLIT_TILE, width - split), outwards)
        split += SPLIT_TILE
    visit_splits(chart, TAG_PHRASE, width, start, 1, 1, outwards)
    visit_splits(chart, PHRASE_TAG, width, start, width - 1, 1, outwards)
    if width == 2:
        visit_splits(chart, TAG_TAG, width, start, 1, 1, outwards)


cdef void inside_words(const Chart *chart, int start, const Chart *coarse, float threshold) noexcept nogil:
    cdef int lane, tag, first_tag = chart.grammar.first_tag
    cdef const float *scores
    memset(chart.bottom, 0, chart.grammar.symbols * CHUNK * sizeof(float))
    memset(row(chart, 1, EXPONENT) + start, 0, CHUNK * sizeof(float))
    for lane in range(min(<int>CHUNK, chart.length - start)):
        scores = chart.words.scores + tag_at(&chart.words, start + lane, chart.words.first_tag)
        for tag in range(chart.words.tag_count):
            if coarse == NULL or bottom_posterior(coarse, 1, start + lane, coarse.grammar.first_tag + tag) > threshold:
                chart.bottom[(first_tag + tag) * CHUNK + lane] = scores[tag]


cdef void inside_phrases(const Chart *chart, int width, int start, const Chart *coarse, float threshold) noexcept nogil:
    cdef float exponent[CHUNK]
    cdef const float *left
    cdef const float *right
    cdef int lane, split
    for lane in range(CHUNK):
        exponent[lane] = DEAD
    for split in range(1, width):
        left, right = row(chart, split, EXPONENT) + start, row(chart, width - split, EXPONENT) + start + split
        for lane in range(CHUNK):
            exponent[lane] = max(exponent[lane], left[lane] + right[lane])
    for lane in range(CHUNK):
        if not is_searched(chart, width, start + lane):
            exponent[lane] = DEAD
        elif coarse and row(coarse, width, POSTERIOR)[start + lane] <= threshold:
            exponent[lane] = DEAD
    memcpy(row(chart, width, EXPONENT) + start, exponent, sizeof(exponent))
    memset(chart.pairs, 0, chart.grammar.rules_down[width > 2].rows * CHUNK * sizeof(float))
    visit_pairs(chart, width, start, False)
    chart.steps[0] += chart.grammar.rules_up[width > 2].start[chart.grammar.first_tag]
    vector().sparse_product(&chart.grammar.rules_up[width > 2], chart.pairs, chart.bottom)


cdef void constrain_chains(const Chart *chart, int width, int start, bint outwards) noexcept nogil:
    """Redo the unary step for the constrained spans of a chunk."""
    cdef const Constraints *constraints = &chart.constraints
    cdef const uint8_t *allowed
    cdef int lane, kind, symbol, chain, top, bottom
    for lane in range(min(<int>CHUNK, chart.length - width + 1 - start)):
        kind = span_row(constraints, start + lane, start + lane + width)
        if kind == FREE:
            continue
        for symbol in range(symbols(chart, width)):
            if outwards or kind == CLOSED:
                chart.bottom[symbol * CHUNK + lane] = 0
            if not outwards:
                chart.top[symbol * CHUNK + lane] = 0
        allowed = allowed_chains(constraints, kind)
        for chain in range(0 if kind == CLOSED else constraints.chain_count):
            top, bottom = constraints.chain_tops[chain], constraints.chain_bottoms[chain]
            if allowed[chain] and bottom < symbols(chart, width):
                top, bottom = top * CHUNK + lane, bottom * CHUNK + lane
                if outwards:
                    chart.bottom[bottom] += constraints.chain_probabilities[chain] * chart.top[top]
                else:
                    chart.top[top] += constraints.chain_probabilities[chain] * chart.bottom[bottom]


cdef void outside_spans(const Chart *chart, int width, int start) noexcept nogil:
    cdef int symbol, count = symbols(chart, width)
    cdef ptrdiff_t step = stride(chart, width)
    cdef float *outside = layer(chart, width, OUTSIDE_BOTTOM) + start
    cdef float *posterior = row(chart, width, POSTERIOR) + start
    vector().load_outside(layer(chart, width, OUTSIDE_TOP) + start, layer(chart, width, INSIDE_TOP) + start,
                            step, count, chart.top, posterior)
    vector().sparse_product(&chart.grammar.chains_down[width > 1], chart.top, chart.bottom)
    if chart.constraints.rows != NULL:
        constrain_chains(chart, width, start, True)
    for symbol in range(count):
        memcpy(outside + symbol * step, chart.bottom + symbol * CHUNK, CHUNK * sizeof(float))
    if width > 1:
        vector().sparse_product(&chart.grammar.rules_down[width > 2], chart.bottom, chart.pairs)
        visit_pairs(chart, width, start, True)


cdef bint inside_outside(const Chart *chart, const Chart *coarse, float threshold) except -1 nogil:
    """Fill a chart, within the spans and tags whose posterior in a coarser one is above `threshold`."""
    cdef int width, chunk, start
    for width in range(1, chart.length + 1):
        for chunk in range(stride(chart, width) // CHUNK):
            check()
            start = chunk * CHUNK
            if width == 1:
                inside_words(chart, start, coarse, threshold)
            else:
                inside_phrases(chart, width, start, coarse, threshold)
            vector().sparse_product(&chart.grammar.chains_up[width > 1], chart.bottom, chart.top)
            if chart.constraints.rows != NULL:
                constrain_chains(chart, width, start, False)
            vector().store_cells(chart.bottom, chart.top, symbols(chart, width),
                                   row(chart, width, EXPONENT) + start, layer(chart, width, INSIDE_BOTTOM) + start,
                                   layer(chart, width, INSIDE_TOP) + start, stride(chart, width))
    cdef float root = layer(chart, chart.length, INSIDE_TOP)[0]
    if not root > NEGLIGIBLE:
        return False
    layer(chart, chart.length, OUTSIDE_TOP)[0] = 1 / root
    for width in reversed(range(1, chart.length + 1)):
        for chunk in range(stride(chart, width) // CHUNK):
            check()
            outside_spans(chart, width, chunk * CHUNK)
    return True


cdef inline float bottom_posterior(const Chart *chart, int width, int start, int symbol) noexcept nogil:
    cdef ptrdiff_t at = symbol * stride(chart, width) + start
    return layer(chart, width, INSIDE_BOTTOM)[at] * layer(chart, width, OUTSIDE_BOTTOM)[at]


cdef int find_candidates(const Chart *chart, Grammar grammar, int width, int start, float threshold,
                         Candidate *candidates) noexcept nogil:
    """The chains over a span whose posterior is above `threshold`. Returns how many."""
    cdef const float *inside_top = layer(chart, width, INSIDE_TOP) + start
    cdef const float *outside_top = layer(chart, width, OUTSIDE_TOP) + start
    cdef const float *inside = layer(chart, width, INSIDE_BOTTOM) + start
    cdef const float *outside = layer(chart, width, OUTSIDE_BOTTOM) + start
    cdef const uint8_t *allowed = allowed_chains(&chart.constraints, span_row(&chart.constraints, start, start + width))
    cdef ptrdiff_t step = stride(chart, width), at, top
    cdef int bottom, i, count = 0
    cdef int32_t chain
    cdef float posterior
    for bottom in range(chart.grammar.first_tag if width == 1 else 0, symbols(chart, width)):
        at = bottom * step
        if inside[at] * outside[at] > threshold:
            for i in range(grammar.bottom_starts[bottom], grammar.bottom_starts[bottom + 1]):
                chain = grammar.chains_by_bottom[i]
                top = grammar.chain_tops[chain] * step
                posterior = inside[at] * grammar.probabilities[grammar.first_chain + chain] * outside_top[top]
                candidates[count] = Candidate(chain, inside_top[top], outside[at], 1, posterior, 0)
                count += (posterior > threshold) & (allowed == NULL or allowed[chain] != 0)
    return count


cdef class XBarPass(FirstPass):
    """Proposes what has an X-bar posterior above `threshold`, after a pass with a coarser grammar if one is given."""

    cdef DenseGrammar xbar, coarse
    cdef float threshold, coarse_threshold

    def __init__(self, DenseGrammar xbar, float threshold, DenseGrammar coarse=None, float coarse_threshold=0):
        self.xbar, self.threshold, self.coarse, self.coarse_threshold = xbar, threshold, coarse, coarse_threshold

    cdef int fill(self, Forest forest) except -1 nogil:
        cdef int length = forest.batch.words(forest.sentence).length, width, start, count
        cdef Candidate *candidates = forest.begin(length)
        cdef Chart chart, coarse
        lay_out(&chart, &self.xbar.tables, forest, &forest.scratch[0])
        cdef bint guided = self.coarse is not None and chart.constraints.rows == NULL  # G-1 has no labels to constrain
        if guided:
            lay_out(&coarse, &self.coarse.tables, forest, &forest.scratch[1])
            if not inside_outside(&coarse, NULL, 0):
                return UNDERIVABLE
        if not inside_outside(&chart, &coarse if guided else NULL, self.coarse_threshold):
            return UNDERIVABLE
        for width in range(1, length + 1):
            for start in range(length - width + 1):
                if row(&chart, width, POSTERIOR)[start] > self.threshold:
                    count = find_candidates(&chart, forest.grammar, width, start, self.threshold, candidates)
                    forest.add_cell(start, start + width, <int>row(&chart, width, EXPONENT)[start], count,
                                    self.threshold)
            if forest.overflowed:
                return TOO_LARGE
        return forest.finish()
