# A project of someone else's. The tests copy it out of the checkout and build it there.
cmake_minimum_required(VERSION 3.25)
project(consumer CXX)

if(REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(lyap GIT_REPOSITORY ${REPOSITORY} GIT_TAG main)
  FetchContent_MakeAvailable(lyap)
else()
  find_package(lyap 1.0 REQUIRED ${COMPONENTS})
endif()

foreach(library client core)
  if(TARGET lyap::${library})
    add_executable(with_${library} with_${library}.cpp)
    target_link_libraries(with_${library} PRIVATE lyap::${library})
  endif()
endforeach()
