// Fits a straight line from C++.
#include <cmath>
#include <vector>

#include <vadmm/model.h>

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const std::vector<double> x{0, 1, 2, 3};
    const std::vector<double> y{1, 3, 5, 7};
    vadmm_rows rows{};
    rows.rows = 4;
    rows.columns = 1;
    rows.values = x.data();
    rows.target = y.data();

    vadmm_context *context = nullptr;
    vadmm_options *options = nullptr;
    vadmm_model *model = nullptr;
    double slope = 0;
    const bool fitted = vadmm_context_create(MPI_COMM_WORLD, &context) == VADMM_OK &&
                        vadmm_options_create(context, &options) == VADMM_OK &&
                        vadmm_options_set(options, "penalty", "none") == VADMM_OK &&
                        vadmm_fit(context, &rows, options, &model) == VADMM_OK &&
                        vadmm_model_coefficients(model, VADMM_BEST, &slope) == VADMM_OK;
    vadmm_model_destroy(model);
    vadmm_options_destroy(options);
    vadmm_context_destroy(context);
    MPI_Finalize();
    return fitted && std::fabs(slope - 2) < 1e-6 ? 0 : 1;
}
