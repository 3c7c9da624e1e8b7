find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(cereal REQUIRED)
find_package(LLVM 19.1 REQUIRED CONFIG HINTS /usr/lib/llvm-19)
find_library(SLEEF_LIBRARY sleef REQUIRED)
find_library(XXHASH_LIBRARY xxhash REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
add_library(lyap_core STATIC ${sources})
add_library(lyap::core ALIAS lyap_core)
set_target_properties(lyap_core PROPERTIES EXPORT_NAME core)
target_compile_features(lyap_core PUBLIC cxx_std_20)
target_include_directories(lyap_core
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>
  PRIVATE src)
target_include_directories(lyap_core SYSTEM PRIVATE ${LLVM_INCLUDE_DIRS})
target_compile_definitions(lyap_core PRIVATE LYAP_VERSION="${PROJECT_VERSION}")
target_compile_options(lyap_core PRIVATE -fno-math-errno -fno-trapping-math -Wno-psabi $<$<CONFIG:Release>:-O2>)
# A program with the property LYAP_STATIC_LLVM gets only the parts of LLVM that the engine uses.
llvm_map_components_to_libnames(llvm_parts orcjit native)
set(static "$<BOOL:$<BUILD_INTERFACE:$<TARGET_PROPERTY:LYAP_STATIC_LLVM>>>")
list(TRANSFORM llvm_parts REPLACE ".+" "$<BUILD_INTERFACE:$<${static}:\\0>>")
target_link_libraries(lyap_core PRIVATE
  fmt::fmt ${llvm_parts} $<$<NOT:${static}>:LLVM> ${SLEEF_LIBRARY} ${XXHASH_LIBRARY}
  $<BUILD_INTERFACE:Eigen3::Eigen> $<BUILD_INTERFACE:cereal::cereal>)

include(models/models.cmake)
