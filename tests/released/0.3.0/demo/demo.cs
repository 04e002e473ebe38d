<?xml version="1.0" encoding="UTF-8"?>
<!-- An invented instance that uses every kind of GasLib node and arc. -->
<compressorStations xmlns="http://gaslib.zib.de/CompressorStations">
  <compressorStation id="booster">
    <compressors>
      <turboCompressor id="turbo_1" drive="turbine">
        <speedMin value="4500" unit="per_min"/>
        <speedMax value="7500" unit="per_min"/>
        <n_isoline_coeff_1 value="0"/>
        <n_isoline_coeff_2 value="0"/>
        <n_isoline_coeff_3 value="1.4e-06"/>
        <n_isoline_coeff_4 value="0"/>
        <n_isoline_coeff_5 value="0.0008"/>
        <n_isoline_coeff_6 value="0"/>
        <n_isoline_coeff_7 value="-2.5"/>
        <n_isoline_coeff_8 value="0"/>
        <n_isoline_coeff_9 value="0"/>
        <eta_ad_isoline_coeff_1 value="0.642677"/>
        <eta_ad_isoline_coeff_2 value="-7.10954e-05"/>
        <eta_ad_isoline_coeff_3 value="3.37724e-09"/>
        <eta_ad_isoline_coeff_4 value="0.361563"/>
        <eta_ad_isoline_coeff_5 value="6.87614e-05"/>
        <eta_ad_isoline_coeff_6 value="-9.46241e-09"/>
        <eta_ad_isoline_coeff_7 value="-0.32628"/>
        <eta_ad_isoline_coeff_8 value="5.28769e-05"/>
        <eta_ad_isoline_coeff_9 value="-2.24013e-09"/>
        <surgeline_coeff_1 value="-25"/>
        <surgeline_coeff_2 value="42"/>
        <surgeline_coeff_3 value="6"/>
        <chokeline_coeff_1 value="0"/>
        <chokeline_coeff_2 value="1"/>
        <chokeline_coeff_3 value="2"/>
        <efficiencyOfChokeline value="0.69"/>
        <surgelineMeasurements>
          <measurement>
            <speed value="4500" unit="per_min"/>
            <adiabaticHead value="29.3" unit="kJ_per_kg"/>
            <volumetricFlowrate value="1.11" unit="m_cube_per_s"/>
          </measurement>
          <measurement>
            <speed value="6000" unit="per_min"/>
            <adiabaticHead value="52.0" unit="kJ_per_kg"/>
            <volumetricFlowrate value="1.51" unit="m_cube_per_s"/>
          </measurement>
          <measurement>
            <speed value="7500" unit="per_min"/>
            <adiabaticHead value="80.9" unit="kJ_per_kg"/>
            <volumetricFlowrate value="1.97" unit="m_cube_per_s"/>
          </measurement>
        </surgelineMeasurements>
        <characteristicDiagramMeasurements>
          <adiabaticEfficiency value="0.82">
            <measurement>
              <speed value="5100" unit="per_min"/>
              <adiabaticHead value="31.3" unit="kJ_per_kg"/>
              <volumetricFlowrate value="2.46" unit="m_cube_per_s"/>
            </measurement>
            <measurement>
              <speed value="6900" unit="per_min"/>
              <adiabaticHead value="54.4" unit="kJ_per_kg"/>
              <volumetricFlowrate value="3.58" unit="m_cube_per_s"/>
            </measurement>
          </adiabaticEfficiency>
          <adiabaticEfficiency value="0.76">
            <measurement>
              <speed value="5100" unit="per_min"/>
              <adiabaticHead value="27.6" unit="kJ_per_kg"/>
              <volumetricFlowrate value="2.87" unit="m_cube_per_s"/>
            </measurement>
            <measurement>
              <speed value="6900" unit="per_min"/>
              <adiabaticHead value="48.2" unit="kJ_per_kg"/>
              <volumetricFlowrate value="4.04" unit="m_cube_per_s"/>
            </measurement>
          </adiabaticEfficiency>
        </characteristicDiagramMeasurements>
      </turboCompressor>
      <pistonCompressor id="piston_1" drive="motor">
        <speedMin value="200" unit="per_min"/>
        <speedMax value="400" unit="per_min"/>
        <operatingVolume value="0.3" unit="m_cube"/>
        <maximalTorque value="120" unit="kNm"/>
        <maximalCompressionRatio value="1.8"/>
        <adiabaticEfficiency value="0.9"/>
        <additionalReductionVolFlow value="0.4"/>
      </pistonCompressor>
    </compressors>
    <drives>
      <gasTurbine id="turbine">
        <energy_rate_fun_coeff_1 value="4000"/>
        <energy_rate_fun_coeff_2 value="2.6"/>
        <energy_rate_fun_coeff_3 value="0"/>
        <power_fun_coeff_1 value="2000"/>
        <power_fun_coeff_2 value="1.2"/>
        <power_fun_coeff_3 value="0"/>
        <power_fun_coeff_4 value="-40"/>
        <power_fun_coeff_5 value="0"/>
        <power_fun_coeff_6 value="0"/>
        <power_fun_coeff_7 value="0"/>
        <power_fun_coeff_8 value="0"/>
        <power_fun_coeff_9 value="0"/>
        <specificEnergyConsumptionMeasurements>
          <measurement>
            <compressorPower value="5000" unit="kW"/>
            <fuelConsumption value="17100" unit="kW"/>
          </measurement>
          <measurement>
            <compressorPower value="7000" unit="kW"/>
            <fuelConsumption value="22100" unit="kW"/>
          </measurement>
          <measurement>
            <compressorPower value="9000" unit="kW"/>
            <fuelConsumption value="27500" unit="kW"/>
          </measurement>
        </specificEnergyConsumptionMeasurements>
        <maximalPowerMeasurements>
          <ambientTemperature value="15" unit="Celsius">
            <measurement>
              <speed value="6000" unit="per_min"/>
              <maximalPower value="8650" unit="kW"/>
            </measurement>
            <measurement>
              <speed value="6750" unit="per_min"/>
              <maximalPower value="9480" unit="kW"/>
            </measurement>
            <measurement>
              <speed value="7500" unit="per_min"/>
              <maximalPower value="10350" unit="kW"/>
            </measurement>
          </ambientTemperature>
        </maximalPowerMeasurements>
      </gasTurbine>
      <gasDrivenMotor id="motor">
        <energy_rate_fun_coeff_1 value="1500"/>
        <energy_rate_fun_coeff_2 value="2.3"/>
        <energy_rate_fun_coeff_3 value="0"/>
        <power_fun_coeff_1 value="100"/>
        <power_fun_coeff_2 value="12"/>
        <power_fun_coeff_3 value="0"/>
      </gasDrivenMotor>
    </drives>
    <configurations>
      <configuration confId="single" nrOfSerialStages="1">
        <stage stageNr="1" nrOfParallelUnits="1">
          <compressor id="turbo_1" nominalSpeed="6500"/>
        </stage>
      </configuration>
      <configuration confId="serial" nrOfSerialStages="2">
        <stage stageNr="1" nrOfParallelUnits="1">
          <compressor id="turbo_1" nominalSpeed="6000"/>
        </stage>
        <stage stageNr="2" nrOfParallelUnits="1">
          <compressor id="piston_1" nominalSpeed="380"/>
        </stage>
      </configuration>
    </configurations>
  </compressorStation>
</compressorStations>
