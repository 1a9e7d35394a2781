! A heat sink in still air: vertical aluminium fins on a plate 50 K above the room.
! Reads fins.inp and writes fins.out, both in fixed columns.
program fins
  implicit none
  integer, parameter :: dp = kind(1d0), cells = 200
  real(dp), parameter :: width = 0.1_dp, length = 0.1_dp, excess = 50   ! the plate: m, m, K
  real(dp), parameter :: k_fin = 200, density = 2700                    ! W/(m K), kg/m^3
  real(dp), parameter :: k_air = 0.028_dp, buoyancy = 7.0e7_dp          ! g beta / (nu alpha)
  integer :: n, i
  real(dp) :: thickness, height, gap, elenbaas, film, cell, conductance

  open (10, file='fins.inp', status='old')
  read (10, '(/I5,2F10.5)') n, thickness, height
  thickness = thickness/1000
  height = height/1000

  gap = (width - n*thickness)/(n - 1)
  if (gap <= 0) stop 'the fins overlap'   ! with exit status 0, as Fortran does

  ! Natural convection between isothermal plates, from narrow channels to lone plates.
  elenbaas = buoyancy*excess*gap**4/length
  film = k_air/gap/sqrt(576/elenbaas**2 + 2.873_dp/sqrt(elenbaas))

  ! Finite volumes along one fin, folded up from its insulated tip to its root.
  cell = height/cells
  conductance = 0
  do i = 1, cells
    conductance = conductance + 2*film*length*cell
    conductance = 1/(1/conductance + merge(cell/2, cell, i == cells)/(k_fin*length*thickness))
  end do

  open (11, file='fins.out', status='replace')
  write (11, '(A)') ' FINS       GAP (M)      HEAT (W)     MASS (KG)'
  write (11, '(I5,3D14.6)') n, gap, n*conductance*excess, n*density*thickness*height*length
end program fins
