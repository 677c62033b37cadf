find_package(ICU REQUIRED COMPONENTS uc i18n)
find_package(ZLIB REQUIRED)
find_package(nlohmann_json 3.10 REQUIRED)
find_library(IBEET_LIBCSV csv REQUIRED)

# From what someone wrote to a value. It knows no file format.
file(GLOB sources CONFIGURE_DEPENDS cells/*.cpp)
add_library(ibeet_cells STATIC ${sources})
target_include_directories(ibeet_cells PUBLIC ..)
target_link_libraries(ibeet_cells PUBLIC ibeet_core PRIVATE ICU::uc ICU::i18n)

# From a file's bytes to rows of cells.
file(GLOB sources CONFIGURE_DEPENDS files/*.cpp)
add_library(ibeet_input STATIC ${sources})
target_link_libraries(ibeet_input PUBLIC ibeet_cells PRIVATE ICU::uc ZLIB::ZLIB nlohmann_json::nlohmann_json ${IBEET_LIBCSV})
