/* The small files: lists of labels, task graphs and duration priors. */
#include "base/file.h"
#include "formats/duration_prior.h"
#include "formats/labels.h"
#include "formats/task_graph.h"
#include "tests/fuzz/fuzz.h"

static void read_json(const char *content) {
    gep_error error;
    task_graph g = {0};
    if (succeeded(task_graph_read("fuzz", content, &g, &error), &error))
        for (size_t i = 0; i < g.edges.count; i++)
            require((size_t)g.edges.at[i].from < g.steps.count &&
                    (size_t)g.edges.at[i].to < g.steps.count);
    task_graph_free(&g);
    duration_prior prior = {0};
    if (succeeded(duration_prior_read("fuzz", content, &prior, &error), &error))
        require(prior.means.count == prior.labels.count);
    duration_prior_free(&prior);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    gep_error error;
    names labels = {0};
    label_reading how = {0};
    if (succeeded(labels_read("fuzz", data, size, &how, &labels, &error), &error))
        require(labels.count > 0);
    names_free(&labels);
    text content = {0};
    if (succeeded(text_decode("fuzz", data, size, NULL, &content, &error), &error))
        read_json(content.at);
    text_free(&content);
    return 0;
}
