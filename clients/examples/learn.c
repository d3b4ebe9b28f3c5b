/* Learns from arrays in memory and scores the result: learn MODEL. The videos are simulated from
 * that model, in place of your own. */
#include <gep/gep.h>

#include <stdio.h>
#include <string.h>

enum { TRAINING_VIDEOS = 12, TEST_VIDEOS = 4 };

static const double noise = 0.2;

static gep_status simulate(const gep_model *world, size_t count, uint64_t seed, gep_dataset **out,
                           gep_error *error) {
    gep_simulation *videos[TRAINING_VIDEOS] = {0};
    gep_status status = gep_dataset_new(world, NULL, out, error);
    for (size_t i = 0; !status && i < count; i++) {
        status = gep_simulate(world, 1, noise, -1, seed + i, &videos[i], error);
        if (!status)
            status = gep_dataset_add_truth(*out, NULL, videos[i]->truth, videos[i]->frames, error);
    }
    for (size_t i = 0; i < count; i++) {
        if (!status)
            status = gep_dataset_add_scores(*out, videos[i]->probs, videos[i]->frames,
                                            gep_model_label_count(world), error);
        gep_simulation_free(videos[i]);
    }
    return status ? status : gep_dataset_finish(*out, error);
}

int main(int argc, char **argv) {
    gep_error error = {.message = "usage: learn MODEL"};
    gep_model *world = NULL, *model = NULL;
    gep_dataset *training = NULL, *test = NULL;
    gep_learned *learned = NULL;
    gep_evaluation *scores = NULL;
    int failed =
        argc != 2 || gep_model_load(argv[1], NULL, &world, &error) ||
        simulate(world, TRAINING_VIDEOS, 1, &training, &error) ||
        simulate(world, TEST_VIDEOS, 1 + TRAINING_VIDEOS, &test, &error) ||
        gep_learn(training, NULL, &learned, &error) ||
        gep_model_read("learned", learned->text, strlen(learned->text), NULL, &model, &error) ||
        gep_evaluate(model, test, training, NULL, &scores, &error);
    (void)fprintf(failed ? stderr : stdout, "%s\n", failed ? error.message : scores->table);
    gep_evaluation_free(scores);
    gep_learned_free(learned);
    gep_dataset_free(test);
    gep_dataset_free(training);
    gep_model_free(model);
    gep_model_free(world);
    return failed;
}
